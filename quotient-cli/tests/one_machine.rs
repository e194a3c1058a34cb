//! `demo`, `train` and `predict`, as a user runs them.

use crate::common::Folder;

const DIGITS: &str = "train digits-images.npy --labels digits-labels.npy";

#[test]
fn in_the_demo_two_owners_do_better_together_and_agree_with_the_clear_run() {
    let folder = Folder::new();
    let (results, messages) = folder.both("demo --json");
    assert!(results.contains("The clear run agrees") && results.contains("of traffic"));
    assert!(messages.contains("Both parties are running on this machine"));
    let wrong = |who: &str| -> u32 {
        let line = results.lines().find(|line| line.contains(who)).unwrap();
        line.rsplit(' ').next().unwrap().parse().unwrap()
    };
    assert!(wrong("A and B together") < wrong("A alone").min(wrong("B alone")), "{results}");

    let json = crate::common::last_json(&results);
    assert!(json["accuracy"].as_f64().unwrap() > 0.9);
    let of_train = folder.json("train breast-cancer.csv --clear --steps 1");
    assert!(json.as_object().unwrap().keys().eq(of_train.as_object().unwrap().keys()));
}

#[test]
fn secure_equals_clear_at_any_thread_count_kernel_and_circuit_back_end() {
    let folder = Folder::new();
    let train = format!("{DIGITS} --net 13FC --batch 37 --steps 2 --seed 5");
    let clear = folder.hash(&format!("{train} --clear -o clear.safetensors"));
    let kernels =
        quotient_simd::Backend::available().map(|backend| format!("--kernels {}", backend.name()));
    let others = [
        "--clear --threads 3",
        "--threads 3",
        "--circuits gmw",
        "--circuits garbled --products ot",
        "--products lattice",
        "--link lan",
    ];
    for options in kernels.chain(others.map(String::from)) {
        assert_eq!(
            folder.hash(&format!("{train} {options} -o secure.safetensors")),
            clear,
            "{options}"
        );
    }
    let predict =
        |model| folder.ok(&format!("predict {model}.safetensors digits-images.npy --scores"));
    assert_eq!(predict("secure"), predict("clear"));
    assert!(predict("clear").starts_with("prediction,0,1,2,3,4,5,6,7,8,9\n"));
    for option in ["--optimizer sgd", "--loss mse", "--weight-bits 8", "--no-bias", "--rate 6"] {
        assert_ne!(folder.hash(&format!("{train} --clear {option}")), clear, "{option}");
    }
}

#[test]
fn predict_gives_the_accuracy_that_train_reports() {
    let folder = Folder::new();
    let reported = folder.accuracy("breast-cancer.csv --test breast-cancer.csv --epochs 1 -o m");
    let answers = folder.ok("predict m breast-cancer.csv");
    let rows = crate::common::text(&folder.read("breast-cancer.csv"));
    let right = answers
        .lines()
        .zip(rows.lines())
        .skip(1)
        .filter(|(answer, row)| row.ends_with(answer))
        .count();
    assert_eq!(right, (reported * 569.0).round() as usize);
}

#[test]
fn a_model_of_format_1_opens() {
    let answers = Folder::new().ok("predict v1.safetensors breast-cancer.csv --scores");
    assert_eq!(
        answers.lines().take(2).collect::<Vec<_>>(),
        ["prediction,benign,malignant", "malignant,-188,315"]
    );
}

#[test]
fn bad_input_is_named_before_any_training() {
    let folder = Folder::new();
    let images = folder.read("digits-images.npy");
    let mut model = folder.read("v1.safetensors");
    folder.write("empty", "");
    folder.write("cut.npy", &images[..5000]);
    folder.write("three.csv", "1\n2\n1\n");
    folder.write("cut.safetensors", &model[..model.len() - 9]);
    *model.last_mut().unwrap() ^= 1;
    folder.write("flipped.safetensors", model);
    folder.refuses("train absent.csv", 1, "absent.csv");
    folder.refuses("train empty", 1, "empty");
    folder.refuses("train cut.npy --labels digits-labels.npy", 1, "cut off");
    folder.refuses("train digits-images.npy --labels three.csv", 1, "3 labels");
    folder.refuses("train digits-images.npy", 2, "--labels");
    folder.refuses("train breast-cancer.csv --label outcome", 2, "no such column");
    for net in ["12XY", "0FC", "8FC--8FC", "99999999999FC", "100000FC-100000FC"] {
        folder.refuses(&format!("{DIGITS} --net {net}"), 2, "--net");
    }
    folder.refuses("predict v1.safetensors digits-images.npy", 1, "shape");
    folder.refuses("predict cut.safetensors breast-cancer.csv", 1, "cut off");
    folder.refuses("predict flipped.safetensors breast-cancer.csv", 1, "damaged");
    folder.refuses("predict breast-cancer.csv breast-cancer.csv", 1, "not a Quotient model");
    for (output, code) in [("absent/model", 1), (".", 1), ("digits-labels.npy", 2)] {
        folder.refuses(&format!("{DIGITS} -o {output}"), code, "cannot write");
    }
}
