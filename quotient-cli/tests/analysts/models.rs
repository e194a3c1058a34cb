//! Softmax, Poisson and bins.

use super::{assert_has, cases};
use crate::common::{Folder, last_json};

fn last_column(csv: &str) -> Vec<f64> {
    csv.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn softmax_is_suggested_and_learns_grades() {
    let folder = cases("models");
    let train = "grades.csv --test grades.test.csv --net linear";
    assert_has(&folder.both(&format!("train {train} --clear")).1, &["--loss softmax"]);
    for optimizer in ["amsgrad", "sgd", "momentum"] {
        let accuracy = folder.accuracy(&format!("{train} --loss softmax --optimizer {optimizer}"));
        assert!(accuracy > 0.8, "{optimizer}: {accuracy}");
    }
    assert_has(
        &folder.json("tune grades.csv")["candidates"].to_string(),
        &[r#""linear","--loss","softmax""#],
    );
}

#[test]
fn poisson_is_suggested_and_keeps_the_mean_of_counts() {
    let folder = cases("models");
    assert_has(&folder.both("train counts.csv --regression --clear").1, &["--loss poisson"]);
    let due = mean(&last_column(&folder.text("counts.csv")));
    for options in [
        "",
        "--optimizer sgd",
        "--optimizer momentum",
        "--net 16FC",
        "--net 16FC --optimizer momentum",
    ] {
        folder.ok(&format!("train counts.csv --loss poisson --clear -o m {options}"));
        let counts = last_column(&folder.ok("predict m counts.csv"));
        let tolerance = if options.contains("FC") { 0.06 } else { 0.02 };
        assert!(
            counts.iter().all(|&it| it >= 0.0) && (mean(&counts) / due - 1.0).abs() < tolerance,
            "{options}: {}",
            mean(&counts)
        );
    }
    assert_has(
        &folder.json("tune counts.csv --regression")["candidates"].to_string(),
        &["poisson"],
    );
    folder.refuses("train counts.csv --label risk --loss poisson", 1, "the label is negative");
    folder.refuses("train grades.csv --loss poisson", 1, "not a number");
}

#[test]
fn wide_and_binned_models_have_the_same_weights_and_metrics_on_shares() {
    let folder = cases("models").with_keys();
    for (rows, reading, learning) in [
        ("counts.csv", "--regression --wide", "--loss poisson"),
        ("counts.csv", "--regression --bins 4", "--loss poisson --net 4FC --optimizer momentum"),
        ("grades.csv", "--wide --bins 3 --ignore essay", "--loss softmax --optimizer sgd"),
    ] {
        folder.ok(&format!("schema {rows} {reading} -o s.toml"));
        folder.ok(&format!("share {rows} --schema s.toml -o r"));
        let options = format!("{learning} --steps 4 --batch 50");
        let clear = folder
            .json(&format!("train {rows} --schema s.toml {options} --test {rows} --clear -o m"));
        folder.both_parties(&format!("train r.p#.share {options} --link lan -o m.p#.share"));
        let [report, _] =
            folder.both_parties("evaluate m.p#.share r.p#.share --metrics --link lan --json");
        let metric = if clear["rmse"].is_null() { "accuracy" } else { "rmse" };
        let ratio = last_json(&report)[metric].as_f64().unwrap() / clear[metric].as_f64().unwrap();
        assert!((ratio - 1.0).abs() < 0.01, "{learning}: {report}");
        folder.ok("reveal m.p1.share m.p2.share -o joined");
        assert_eq!(folder.read("joined"), folder.read("m"), "{learning}");
        folder.both_parties("predict m.p#.share r.p#.share --link lan -o a.p#.share");
        assert_eq!(
            folder.ok("reveal a.p1.share a.p2.share"),
            folder.ok(&format!("predict m {rows}"))
        );
    }
    folder.refuses("train counts.csv --regression --wide --net 8FC", 2, "only --net linear takes");
}

/// The risk is high at both ends of the dose, which no straight line can tell.
fn write_bend(folder: &Folder, name: &str, rows: std::ops::Range<usize>) {
    let line = |row: usize| {
        let dose = (row * 37 % 101 + row / 200) as f64 * 1.013;
        format!(
            "{dose:.3},{},{}\n",
            row % 13,
            if (25.0..75.0).contains(&dose) { "low" } else { "high" }
        )
    };
    folder.write(name, "dose,other,risk\n".to_owned() + &String::from_iter(rows.map(line)));
}

#[test]
fn bins_bend_a_linear_model_and_owners_can_merge_them() {
    let folder = Folder::new().with_keys();
    write_bend(&folder, "1.csv", 0..400);
    write_bend(&folder, "2.csv", 400..800);
    assert!(folder.accuracy("1.csv --test 2.csv --net linear") < 0.7);
    assert!(folder.accuracy("1.csv --test 2.csv --bins 12") > 0.9);
    folder.ok("train 1.csv --bins 12 --decay 0 --clear -o m");
    let curve = &folder.json("explain m --report page.html")["coefficients"]["dose"];
    let ends = curve
        .as_object()
        .unwrap()
        .iter()
        .map(|(at, effect)| (at.parse::<f64>().unwrap(), effect.as_f64().unwrap()));
    assert!(
        ends.clone().count() == 13
            && ends
                .clone()
                .all(|(at, effect)| at.fract() == 0.0
                    && (effect < -2.0 || (15.0..85.0).contains(&at))),
        "{curve}"
    );
    assert_has(&folder.text("page.html"), &["<h3>dose</h3>", "<polyline"]);
    assert_has(&folder.json("tune 1.csv")["candidates"].to_string(), &[r#""--bins","16""#]);

    folder.ok("schema 1.csv --bins 12 -o 1.toml");
    folder.ok("schema 2.csv --bins 8 -o 2.toml");
    folder.ok("schema --merge 1.toml 2.toml -o both.toml");
    write_bend(&folder, "both.csv", 0..800);
    let [report, _] = folder
        .both_parties("train #.csv --schema #.toml --steps 3 --reveal-to 1 --link lan --json");
    assert_eq!(
        last_json(&report)["weights_sha256"],
        folder.hash("train both.csv --schema both.toml --steps 3 --clear")
    );
    assert!(folder.accuracy("both.csv --schema both.toml --holdout 0.25") > 0.9);
    folder.refuses("train 1.csv --bins 1", 2, "--bins must be from 2 to 64");
    folder.write("falling.toml", folder.text("1.toml").replacen("edges = [", "edges = [1e9, ", 1));
    folder.refuses("train 1.csv --schema falling.toml", 1, "rising numbers");
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn bins_bring_adult_to_an_auc_of_92() {
    let report = Folder::with_public_data()
        .json("train data/adult/adult.data.gz --test data/adult/adult.test.gz --bins 16 --clear");
    assert!(report["auc"].as_f64().unwrap() >= 0.92, "{report}");
}
