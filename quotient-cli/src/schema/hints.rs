//! What a column's name suggests about its values.

/// Whether the name is like `id`, `patient_id`, `CustomerID` or `Row No.`.
pub(super) fn is_identifier(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words =
        lower.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    name.ends_with("ID") && name.contains(char::is_lowercase)
        || name.ends_with("Id")
        || words.clone().any(|word| ["id", "uuid", "unnamed", "mrn", "ssn"].contains(&word))
        || words.next_back().is_some_and(|word| {
            ["no", "nr", "number", "index", "key"].contains(&word) && !lower.contains("mass")
        })
}

/// Whether the name is like `ward_id` or `StoreID`, which may refer to one thing in many rows.
pub(super) fn is_reference(name: &str) -> bool {
    subject(name).is_some_and(|word| word == "id")
}

/// Whether the name is like `zip`, `postal_code` or `diag_1`.
pub(super) fn is_code(name: &str) -> bool {
    const CODES: [&str; 16] = [
        "code",
        "zip",
        "zipcode",
        "postal",
        "postalcode",
        "postcode",
        "plz",
        "pincode",
        "icd",
        "diag",
        "dx",
        "cpt",
        "drg",
        "mcc",
        "naics",
        "fips",
    ];
    subject(name).is_some_and(|word| CODES.contains(&word.as_str()))
}

/// Whether the name is like `visit_date`, `DOB` or `date of birth`, but not `paid to date`.
pub(super) fn is_date(name: &str) -> bool {
    const DATES: [&str; 10] = [
        "date",
        "datetime",
        "timestamp",
        "dt",
        "dob",
        "born",
        "birthday",
        "birthdate",
        "datum",
        "fecha",
    ];
    let words = words(name);
    let is_subject = words.iter().zip(1..).any(|(word, next)| {
        DATES.contains(&word.as_str())
            && words.get(next).is_none_or(|next| ["of", "time"].contains(&next.as_str()))
    });
    is_subject && !has_any(&words, &["to", "since", "days", "at"])
}

/// Whether the name is like `claims`, `n_visits` or `loan count`.
pub(super) fn is_count(name: &str) -> bool {
    let words = words(name);
    let is_plural = |word: &String| {
        word == "children"
            || word.len() > 3
                && word.ends_with('s')
                && !word.ends_with("ss")
                && !word.ends_with("us")
                && !word.ends_with("is")
    };
    !has_any(&words, &["is", "has", "had", "was", "any", "flag"])
        && (has_any(&words, &COUNTS) || words.iter().any(is_plural))
}

const COUNTS: [&str; 10] =
    ["n", "nb", "num", "number", "count", "cnt", "times", "total", "qty", "anzahl"];

/// The last word, unless the name only relates something to it, as `age at diag` does.
fn subject(name: &str) -> Option<String> {
    let mut words = words(name);
    const RELATIONS: [&str; 17] = [
        "at", "of", "per", "since", "by", "in", "to", "from", "after", "before", "age", "time",
        "days", "weeks", "months", "years", "lines",
    ];
    let is_related = has_any(&words, &RELATIONS);
    let is_counted = has_any(&words, &COUNTS);
    words.pop().filter(|_| !is_related && !is_counted)
}

fn has_any(words: &[String], wanted: &[&str]) -> bool {
    words.iter().any(|word| wanted.contains(&word.as_str()))
}

/// The runs of letters in lower case. A capital after a small letter starts a new one.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() { letter } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}
