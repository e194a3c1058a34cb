//! One public table, dealt out to two made-up laboratories.

use crate::Rows;

pub(super) const CREDIT: &str =
    "Wisconsin diagnostic breast cancer (Wolberg, Mangasarian, Street and Street; CC BY 4.0)";
pub(super) const ID: &str = "patient";
pub(super) const LABEL: &str = "diagnosis";

/// It has no quoted cell.
const TABLE: &str = include_str!("../../../demo/breast-cancer.csv");

pub(super) struct Laboratory {
    pub(super) name: &'static str,
    /// It has each column whose name has one of these words in it.
    pub(super) measures: [&'static str; 3],
    /// It never saw the patients whose numbers end in this digit.
    missed_digit: usize,
}

pub(super) const LABORATORIES: [Laboratory; 2] = [
    Laboratory { name: "A", measures: ["radius", "perimeter", "area"], missed_digit: 1 },
    Laboratory { name: "B", measures: ["texture", "smoothness", "symmetry"], missed_digit: 2 },
];

/// Some patients, in the order of their IDs.
pub(super) struct Patients {
    pub(super) rows: Rows,
    pub(super) count: usize,
}

fn is_for_testing(patient: usize) -> bool {
    patient.is_multiple_of(3)
}

/// The rows to train on that all of `owners` have, with each one's columns in turn.
pub(super) fn training(owners: &[&Laboratory]) -> Patients {
    let all_have = |patient: usize| owners.iter().all(|owner| patient % 10 != owner.missed_digit);
    table(owners, |patient| !is_for_testing(patient) && all_have(patient))
}

/// The rows to test on, which are of the same patients for every owner.
pub(super) fn test(owners: &[&Laboratory]) -> Patients {
    table(owners, is_for_testing)
}

fn table(owners: &[&Laboratory], has_patient: impl Fn(usize) -> bool) -> Patients {
    let lines = Vec::from_iter(TABLE.lines().map(|line| Vec::from_iter(line.split(','))));
    let names = &lines[0];
    let mut places = Vec::new();
    for Laboratory { measures, .. } in owners {
        let is_measured = |place: &usize| measures.iter().any(|word| names[*place].contains(word));
        places.extend((0..names.len()).filter(is_measured));
    }
    places.extend(names.iter().position(|&name| name == LABEL));

    let line = |id: &str, cells: &[&str]| {
        let cells = Vec::from_iter(places.iter().map(|&place| cells[place]));
        format!("{id},{}\n", cells.join(","))
    };
    let patients = Vec::from_iter((1..lines.len()).filter(|&patient| has_patient(patient)));
    let mut text = line(ID, names);
    text.extend(patients.iter().map(|&patient| line(&format!("P{patient:03}"), &lines[patient])));
    Patients { rows: Rows::bytes("patients.csv", text), count: patients.len() }
}
