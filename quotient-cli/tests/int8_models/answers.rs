//! Probabilities, thresholds, numbers and IDs, by every kind of prediction.

use super::{STAYS, column, numbers};
use crate::common::{Background, Folder, free_port};

/// The server, and the command that asks it about [`STAYS`].
fn serve(folder: &Folder, arguments: &str) -> (Background, String) {
    let address = format!("127.0.0.1:{}", free_port());
    let server = folder
        .start(&format!("serve {arguments} --listen {address} --key one.key --allow two.pub"));
    server.wait_for("Listening");
    (server, format!("query {STAYS} --connect {address} --key two.key --peer one.pub"))
}

/// Each case has the options of `predict` and `query`, those of `predict` on shares, and those of
/// `reveal`.
fn all_three_agree(schema: &str, training: &str, cases: &[[&str; 3]]) {
    let folder = Folder::new().with_keys();
    folder.share_stays(schema);
    folder.both_parties(&format!("train rows.p#.share {training} --steps 6 -o m#"));
    folder.ok("reveal m1 m2 -o model");
    let (_server, query) = serve(&folder, "model --scores --max-batch 16");
    for ([asked, shared, revealed], products) in cases.iter().zip(["ot", "lattice"].iter().cycle())
    {
        let expected = folder.ok(&format!("predict model {STAYS} {asked}"));
        assert_eq!(folder.ok(&format!("{query} {asked} --products {products}")), expected);
        folder.both_parties(&format!(
            "predict m# rows.p#.share {shared} --products {products} -o a#"
        ));
        assert_eq!(folder.ok(&format!("reveal a2 a1 {revealed}")), expected, "{asked}");
    }
}

const PLAIN: [&str; 3] = [""; 3];
const SCORES: [&str; 3] = ["--scores", "--scores", ""];
const PROBABILITIES: [&str; 3] = ["--probabilities"; 3];

#[test]
fn two_classes() {
    let both = "--probabilities --threshold 0.1";
    let cases = [PLAIN, SCORES, PROBABILITIES, [both, "--scores", both]];
    all_three_agree("", "--net linear", &cases);
}

#[test]
fn three_classes() {
    all_three_agree("--label ward", "--net 4FC --loss logistic", &[PLAIN, SCORES, PROBABILITIES]);
}

#[test]
fn a_score_for_each_class() {
    all_three_agree("", "--net 4FC --recipe int8 --loss clipped", &[SCORES, PLAIN]);
}

#[test]
fn a_number() {
    all_three_agree("--label days --regression", "--net linear", &[PLAIN, SCORES]);
}

#[test]
fn probabilities_are_the_sigmoid_of_the_scores_and_decide_a_threshold() {
    let folder = Folder::new();
    let predict = |options: &str| folder.ok(&format!("predict v2.safetensors {STAYS} {options}"));
    let [scores, odds] = ["--scores", "--probabilities"].map(predict);
    assert!(scores.starts_with("prediction,yes\n") && odds.starts_with("prediction,no,yes\n"));
    assert_eq!(column(&odds, 0), column(&predict(""), 0));
    let [no, yes] = [1, 2].map(|index| numbers(&odds, index));
    for (row, score) in numbers(&scores, 1).into_iter().enumerate() {
        assert!((yes[row] - 1.0 / (1.0 + (-score / 4096.0).exp())).abs() < 1e-6);
        assert!((no[row] + yes[row] - 1.0).abs() < 2e-6);
    }
    for threshold in [0.01, 0.3, 0.9] {
        let due = yes.iter().map(|&odds| if odds >= threshold { "yes" } else { "no" });
        let answers = predict(&format!("--threshold {threshold}"));
        assert!(answers.starts_with("prediction\n") && due.eq(column(&answers, 0)));
    }
}

#[test]
fn ids_come_first_as_they_stand_in_every_batch() {
    let folder = Folder::new();
    let odd = ["007", "\"Doe, J\"", "=1+1"].map(String::from);
    let ids = odd.into_iter().chain((0..1100).map(|row| format!("n{row}")));
    let rows: String = ids.map(|id| format!("50,south,5.5,{id}\n")).collect();
    folder.write("new.csv", format!("age,ward,days,Case\n{rows}"));
    let answers = folder.ok("predict v2.safetensors new.csv --id case");
    assert!(answers.starts_with("Case,prediction\n007,no\n\"Doe, J\",no\n'=1+1,no\nn0,no\n"));
    assert!(answers.ends_with("\nn1099,no\n") && answers.lines().count() == 1104);
    assert_eq!(folder.ok("predict v2.safetensors new.csv --id 4"), answers);
}

#[test]
fn a_client_gets_probabilities_and_thresholds_only_with_the_scores() {
    let folder = Folder::new().with_keys();
    let (_server, query) = serve(&folder, "v2.safetensors");
    for option in ["--probabilities", "--threshold 0.2"] {
        folder.refuses(&format!("{query} {option}"), 1, "serve --scores");
    }
    assert_eq!(
        folder.ok(&format!("{query} --id patient")),
        folder.ok(&format!("predict v2.safetensors {STAYS} --id patient"))
    );
}

#[test]
fn the_owner_of_a_regression_is_told_that_its_answers_are_scores() {
    let folder = Folder::new().with_keys();
    folder.ok("reveal v2-model.p1.share v2-model.p2.share -o model");
    let (server, query) = serve(&folder, "model");
    assert!(server.messages().contains("a predicted number is the model's score"));
    assert_eq!(folder.ok(&query), folder.ok(&format!("predict model {STAYS}")));
}

#[test]
fn shares_of_classes_stay_version_1_and_give_no_probabilities() {
    let folder = Folder::new().with_keys();
    folder.share_stays("");
    folder.both_parties("train rows.p#.share --net linear --steps 1 -o m#");
    folder.both_parties("predict m# rows.p#.share -o a#");
    assert_eq!(["rows.p1.share", "m1", "a1"].map(|file| folder.version(file)), [1, 2, 1]);
    folder.refuses("reveal a1 a2 --probabilities", 2, "a1 holds classes alone");
}
