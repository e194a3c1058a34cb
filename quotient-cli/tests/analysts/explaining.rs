//! `explain`, beside scikit-learn's fits in `files/patients.json`.

use super::{assert_has, cases};
use crate::common::Folder;
use serde_json::Value;

/// The options that leave only this `label` beside the inputs.
fn only(label: &str) -> String {
    let others =
        Vec::from_iter(["ill", "grade", "visits", "cost"].into_iter().filter(|it| *it != label));
    format!("patients.csv --label {label} --ignore {}", others.join(","))
}

/// The coefficients of `m` that are neither within 5% of scikit-learn's nor within half a standard error.
fn misses(folder: &Folder, label: &str) -> Vec<String> {
    let (found, due): (_, Value) =
        (folder.json("explain m"), serde_json::from_slice(&folder.read("patients.json")).unwrap());
    let miss = |(name, pair): (&String, &Value)| {
        let path = if name.starts_with("intercept") {
            format!("/{name}")
        } else {
            format!("/coefficients/{name}")
        };
        let [own, due, error] =
            [found.pointer(&path).unwrap(), &pair[0], &pair[1]].map(|it| it.as_f64().unwrap());
        ((own - due).abs() > f64::max(0.05 * due.abs(), 0.5 * error))
            .then(|| format!("{name}: {own} for {due} ± {error}"))
    };
    due[label].as_object().unwrap().iter().filter_map(miss).collect()
}

#[test]
fn a_linear_model_has_scikit_learns_coefficients() {
    let folder = cases("models");
    for (label, options) in [
        ("ill", "--loss softmax"),
        ("ill", "--loss logistic --optimizer momentum"),
        ("ill", "--optimizer momentum"),
        ("grade", "--loss softmax"),
        ("grade", "--loss softmax --optimizer sgd"),
        ("grade", "--optimizer momentum"),
        ("visits", "--loss poisson"),
        ("visits", "--loss poisson --optimizer sgd"),
        ("visits", "--loss poisson --optimizer momentum"),
        ("cost", "--regression --optimizer momentum"),
    ] {
        let (_, messages) = folder.both(&format!(
            "train {} --net linear --decay 0 --steps 2000 {options} --clear -o m",
            only(label)
        ));
        assert_eq!(misses(&folder, label), [""; 0], "{label} {options}");
        assert!(!messages.contains("cap"), "{messages}");
    }
}

#[test]
fn a_cap_that_binds_is_named() {
    let folder = cases("models");
    let (_, messages) = folder
        .both(&format!("train {} --net linear --decay 0 --steps 500 --clear -o m", only("ill")));
    assert!(misses(&folder, "ill").iter().any(|it| it.starts_with("age")));
    let caps = ["the weight is at its cap for age", "cap of 2 deviations", "--net linear12"];
    assert_has(&messages, &caps);
    assert_has(&folder.both("explain m").1, &caps);
    assert_has(&folder.both("explain m patients.csv").1, &["clipped in age (4."]);
    folder.ok(&format!("train {} --net linear12 --steps 2000 --clear -o m", only("ill")));
    assert_eq!(misses(&folder, "ill"), [""; 0]);
}

#[test]
fn ratios_and_plots_go_with_the_coefficients() {
    let folder = cases("models");
    folder.ok(&format!("train {} --loss poisson --clear -o m --report run.html", only("visits")));
    let found = folder.json("explain m --report page.html");
    let [coefficient, ratio] =
        ["coefficients", "ratios"].map(|it| found[it]["smoker"].as_f64().unwrap());
    assert!((ratio - coefficient.exp()).abs() < 1e-12 && found["importance"].is_null(), "{found}");
    assert_has(&folder.ok("explain m"), &["rate ratio", "smoker = y", "ward = c", "(intercept)"]);
    for page in ["run.html", "page.html"] {
        assert_has(&folder.text(page), &["The largest effects", "<rect", "rate ratio"]);
    }
    folder.refuses("explain m --report m", 2, "are both m");
}

#[test]
fn any_model_has_importance_on_rows() {
    let folder = cases("models");
    for options in ["--net 16FC --recipe int8", "--net 32FC", "--net linear --bins 4"] {
        folder.ok(&format!("train {} {options} --clear -o m", only("ill")));
        let found = folder.json("explain m patients.csv");
        let [age, dose, noise] =
            ["age", "dose", "noise"].map(|it| found["importance"][it].as_f64().unwrap());
        assert!(age > dose && age > 10.0 * noise.abs(), "{options}: {found}");
        assert_eq!(found["coefficients"].is_null(), options.contains("FC"));
    }
    folder
        .ok("train digits-images.npy --labels digits-labels.npy --net 8FC --steps 2 --clear -o m");
    folder.refuses("explain m", 2, "give labelled rows");
}
