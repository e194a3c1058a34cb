//! Momentum, its layers and softmax, everywhere that a model goes.

mod mpi;
mod parts;

use crate::common::{Folder, free_port, last_json};
use quotient_core::testing::Dice;

const ROWS: &str = "x.npy --labels y.csv";
const RUN: &str =
    "--net 4C3S2-6R3S2-GAP --batch 12 --steps 5 --augment turns --class-weight b=3 --decay 9";

/// Colour images of 8×8, of three classes: stripes across, stripes down, and none.
fn write_images(folder: &Folder, name: [&str; 2], rows: usize, seed: u64) {
    let mut dice = Dice(seed);
    let pixel = |at: usize| {
        let stripe = [at / 24 % 2, at / 3 % 2, 0][at / 192 % 3];
        (90 + 50 * stripe + dice.below(60)) as u8
    };
    let header =
        format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({rows}, 8, 8, 3), }}");
    let pixels = Vec::from_iter((0..rows * 192).map(pixel));
    let header = format!("{header:117}\n");
    folder.write(name[0], [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &pixels].concat());
    let labels = (0..rows).map(|row| ["a\n", "b\n", "c\n"][row % 3]);
    folder.write(name[1], "kind\n".to_owned() + &labels.collect::<String>());
}

fn with_images() -> Folder {
    let folder = Folder::new().with_keys();
    write_images(&folder, ["x.npy", "y.csv"], 30, 1);
    folder
}

#[test]
fn colour_images_get_a_residual_network_that_learns_unless_an_option_chooses_a_recipe() {
    let folder = Folder::new();
    write_images(&folder, ["x.npy", "y.csv"], 120, 1);
    let (results, messages) =
        folder.both(&format!("train {ROWS} --holdout 0.25 --steps 60 --clear --json"));
    assert!(last_json(&results)["accuracy"].as_f64().unwrap() > 0.95, "{results}");
    for part in ["GAP", "--loss softmax --optimizer momentum", "--decay 0 --centre"] {
        assert!(messages.contains(part), "{messages}");
    }
    for chosen in
        ["--recipe int8", "--net 4C3", "--optimizer sgd", "--loss mse", "--decay 5", "--no-bias"]
    {
        let (_, messages) = folder.both(&format!("train {ROWS} --steps 1 --clear {chosen}"));
        assert!(!messages.contains("GAP") && !messages.contains("softmax"), "{chosen}: {messages}");
    }
}

#[test]
fn every_way_to_train_gives_the_same_model_and_a_checkpoint_resumes_to_it() {
    let folder = with_images();
    folder.ok(&format!("schema {ROWS} --scaling standard -o s.toml"));
    let weights = folder.hash(&format!("train {ROWS} {RUN} --clear -o m"));
    assert_eq!(folder.hash(&format!("train {ROWS} {RUN}")), weights);
    assert_ne!(
        folder.hash(&format!("train {ROWS} {} --clear", RUN.replace("turns", "mirror"))),
        weights
    );

    folder.ok(&format!("share {ROWS} --schema s.toml -o rows"));
    let on_shares =
        format!("train rows.p#.share {RUN} --checkpoint c# --checkpoint-every 0 --json");
    folder.both_parties(&format!("{on_shares} -o first#"));
    assert_eq!(folder.hash("reveal first1 first2"), weights);
    for party in [1, 2] {
        std::fs::remove_file(folder.path(&format!("c{party}/step-5.checkpoint"))).unwrap();
    }
    assert_eq!(
        last_json(&folder.both_parties(&format!("{on_shares} -o m#"))[0])["resumed_steps"],
        4
    );
    assert_eq!(folder.hash("reveal m1 m2"), weights);
    let other = format!(
        "train rows.p1.share {RUN} --no-centre --checkpoint c1 --listen 127.0.0.1:{} --key one.key --peer two.pub --wait 1",
        free_port()
    );
    let mut other = folder.start(&other);
    other.fails_with("--centre was it and is now none");

    // The running mean goes with a model, whole or in shares.
    let further = "--steps 2 --batch 12";
    let continued = folder.hash(&format!("train {ROWS} --init m {further} --clear"));
    folder.both_parties(&format!("train rows.p#.share --init m# {further} -o more#"));
    assert_eq!(folder.hash("reveal more1 more2"), continued);
    folder.both_parties("predict m# rows.p#.share --scores -o answers#");
    assert_eq!(
        folder.ok("reveal answers1 answers2 --probabilities"),
        folder.ok("predict m x.npy --probabilities")
    );
    assert!(folder.ok("inspect m1").contains("centred"));
}

/// Also with the same rows as two owners' files.
fn with_owners() -> Folder {
    let folder = with_images();
    folder.ok(&format!("schema {ROWS} --scaling standard -o s.toml"));
    write_images(&folder, ["x1.npy", "y1.csv"], 12, 1);
    // The same dice give the same first rows, so the second owner has the rest.
    let all = folder.read("x.npy");
    write_images(&folder, ["x2.npy", "y2.csv"], 18, 1);
    folder.write("x2.npy", [&folder.read("x2.npy")[..128], &all[128 + 12 * 192..]].concat());
    folder
}

#[test]
fn two_owners_train_on_their_own_images() {
    let folder = with_owners();
    let results = folder.both_parties(&format!(
        "train x#.npy --labels y#.csv --schema s.toml {RUN} --reveal-to both --json"
    ));
    assert_eq!(
        last_json(&results[1])["weights_sha256"],
        folder.hash(&format!("train {ROWS} {RUN} --clear"))
    );
}

#[test]
fn a_served_model_gives_the_probabilities_of_predict() {
    let folder = with_images();
    folder.ok(&format!("train {ROWS} --net 3C3V-MP2-4R3S2-GAP --steps 40 --clear -o m"));
    let port = free_port();
    let server = folder.start(&format!(
        "serve m --scores --listen 127.0.0.1:{port} --key one.key --allow two.pub"
    ));
    server.wait_for("Listening");
    let answers = folder.ok(&format!(
        "query x.npy --probabilities --connect 127.0.0.1:{port} --key two.key --peer one.pub"
    ));
    assert_eq!(answers, folder.ok("predict m x.npy --probabilities"));
    for row in answers.lines().skip(1) {
        let total: f64 = row.split(',').filter_map(|cell| cell.parse::<f64>().ok()).sum();
        assert!((total - 1.0).abs() < 1e-3, "{row}");
    }
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let folder = with_images();
    folder.ok(&format!("train {ROWS} --steps 1 --clear -o m"));
    for (options, cause) in [
        ("--optimizer momentum --recipe ternary", "--optimizer momentum needs --recipe int8"),
        ("--centre --optimizer sgd", "centring needs momentum"),
        ("--net resnet8 --center --no-bias", "centring needs biases"),
        ("--net lenet", "kernel larger than its input"),
        ("--net 4C3S0", "stride from 1 to 31"),
        ("--net 4D3S2", "is not like"),
        ("--net resnet8 --weight-bits 8", "at least 9 bits"),
        ("--init m --no-centre", "is centred: leave --no-centre out"),
        ("--init m --loss logistic", "softmax, which need another --loss"),
    ] {
        folder.refuses(&format!("train {ROWS} --clear {options}"), 2, cause);
    }
    folder.refuses("train breast-cancer.csv --clear --augment mirror", 2, "is for images");
}

/// The files in `stored` were written once, and must go on opening as they are.
fn with_stored_files() -> Folder {
    Folder::new().with_keys().with_copy_of("tests/momentum/stored")
}

#[test]
fn files_of_version_3_open_and_their_checkpoint_resumes() {
    const WEIGHTS: &str = "9ad1602c2ba3e18d428f5ac49dad65195a15db7493096d167f9871fe80944e7c";
    let folder = with_stored_files();
    assert!(folder.ok("inspect model.safetensors").contains(WEIGHTS));
    assert!(folder.ok("inspect model.onnx").contains("2C3S2-3R3S2-GAP"));
    assert_eq!(folder.hash("reveal model.p1.share model.p2.share"), WEIGHTS);
    let answers = folder.ok("predict model.safetensors colour.npy --probabilities");
    assert!(answers.contains("\n1,0.332465,0.334419,0.333115\n"), "{answers}");
    assert_eq!(folder.ok("reveal answers.p1.share answers.p2.share --probabilities"), answers);
    let run =
        "train colour.p#.share --net 2C3S2-3R3S2-GAP --steps 3 --augment mirror --checkpoint run#";
    let results =
        folder.both_parties(&format!("{run} --reveal-to both --json")).map(|it| last_json(&it));
    assert_eq!(
        (&results[0]["resumed_steps"], &results[1]["weights_sha256"]),
        (&2.into(), &WEIGHTS.into())
    );
}

#[test]
fn a_released_checkpoint_of_colour_images_resumes_under_its_own_defaults() {
    const WEIGHTS: &str = "49130581d032e09820907b9e3c2cad848f514740169f5644de27f56d23810fbc";
    let folder = with_stored_files();
    // The second time, the furthest checkpoint is one of today's version.
    for resumed in [2, 3] {
        let run = "train colour.p#.share --steps 3 --checkpoint released# -o m# --json";
        assert_eq!(last_json(&folder.both_parties(run)[0])["resumed_steps"], resumed);
        assert_eq!(folder.hash("reveal m1 m2"), WEIGHTS);
    }
    let alone = "train colour.npy --labels kinds.npy --steps 3 --clear";
    assert_eq!(folder.hash(&format!("{alone} --recipe ternary")), WEIGHTS);
    assert_ne!(folder.hash(alone), WEIGHTS);
}

#[test]
fn tune_compares_networks_on_images_and_its_options_train() {
    let folder = with_stored_files();
    let rows = "colour.npy --labels kinds.npy";
    let tuning = folder.json(&format!("tune {rows} --folds 2"));
    let words = |options: &serde_json::Value| {
        Vec::from_iter(options.as_array().unwrap().iter().map(|it| it.as_str().unwrap())).join(" ")
    };
    let all = Vec::from_iter(
        tuning["candidates"].as_array().unwrap().iter().map(|it| words(&it["options"])),
    );
    assert!(
        all.iter().any(|it| it.contains("C3-MP2")) && all.iter().any(|it| it.contains("turns"))
    );
    folder.ok(&format!("train {rows} --clear {}", words(&tuning["options"])));
}
