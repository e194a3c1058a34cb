//! Files that PyTorch and skl2onnx write, beside their own answers. `exports.py` makes both.

use crate::common::{Folder, text};
use crate::service::Server;
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Stdio};

/// With one `part` of the exports in it.
fn exported(part: &str) -> Folder {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("../.ci/exports");
    let made = Command::new(script).stderr(Stdio::inherit()).output().unwrap();
    assert!(made.status.success());
    let folder = Folder::new().with_keys();
    std::os::unix::fs::symlink(
        Path::new(text(&made.stdout).trim()).join(part),
        folder.path("from"),
    )
    .unwrap();
    folder
}

fn case(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&folder.read(&format!("from/{name}.json"))).unwrap()
}

fn word(answer: &Value) -> String {
    answer.as_str().map_or(answer.to_string(), String::from)
}

#[test]
#[ignore = "needs PyTorch"]
fn every_small_model_answers_as_its_floats_do() {
    let folder = exported("small");
    let files = folder.path("from").read_dir().unwrap().map(|it| it.unwrap().file_name());
    let names =
        Vec::from_iter(files.filter_map(|it| Some(it.to_str()?.strip_suffix(".json")?.to_owned())));
    assert!(names.len() >= 36, "{names:?}");
    for name in names {
        let case = case(&folder, &name);
        let rows = format!("from/{}", word(&case["rows"]));
        let report = folder.json(&format!("import from/{name}.onnx --calibrate {rows} -o model"));
        assert!(report["agreement"].as_f64().unwrap() >= 0.98, "{name}: {report}");
        let asked = if case["probabilities"].is_null() { "" } else { "--probabilities" };
        let printed = folder.ok(&format!("predict model {rows} {asked}"));
        let lines =
            Vec::from_iter(printed.lines().skip(1).map(|line| Vec::from_iter(line.split(','))));
        let is_near = |own: &str, due: &Value, within| {
            (own.parse::<f64>().unwrap() - due.as_f64().unwrap()).abs() < within
        };
        let mut same = 0;
        for (row, line) in lines.iter().enumerate() {
            same += usize::from(match &case["numbers"][row] {
                Value::Null => line[0] == word(&case["answers"][row]),
                number => is_near(line[0], number, 0.5),
            });
            let mut odds = line[1..].iter().enumerate();
            assert!(
                odds.all(|(class, own)| is_near(own, &case["probabilities"][row][class], 0.02)),
                "{name}: row {row}"
            );
        }
        assert!(lines.len() > 100 && same * 100 >= lines.len() * 98, "{name}: {same}");
        if ["branching-new", "series-9", "diabetes-perceptron-old"].contains(&&*name) {
            let server = Server::start(&folder, "model --scores");
            assert_eq!(folder.ok(&server.query(&format!("{rows} {asked}"))), printed, "{name}");
        }
    }
}

/// Imports a ResNet as `model`, and checks it on the photographs that it was not calibrated on.
fn resnet(name: &str) -> Folder {
    let folder = exported("resnets");
    let pixels = "--mean 0.485,0.456,0.406 --deviation 0.229,0.224,0.225";
    folder.ok(&format!("import from/{name}.onnx --calibrate from/seen {pixels} -o model"));
    let (case, printed) = (case(&folder, name), folder.ok("predict model from/unseen"));
    let answers = case["answers"].as_object().unwrap();
    let same = answers
        .iter()
        .filter(|(file, class)| printed.contains(&format!("\n{file},{class}\n")))
        .count();
    assert!(answers.len() > 100 && same * 100 >= answers.len() * 98, "{same}");
    folder
}

#[test]
#[ignore = "needs PyTorch and the public data"]
fn resnet_18_agrees_with_onnx_runtime_and_a_query_with_predict() {
    let folder = resnet("resnet18");
    let photo = folder.path("from/unseen").read_dir().unwrap().next().unwrap().unwrap().path();
    let asked = format!("{} --top 5 --scores", photo.display());
    let server = Server::start(&folder, "model --scores");
    let (answer, report) = folder.both(&server.query(&format!("{asked} --link wan --json")));
    assert_eq!(answer, folder.ok(&format!("predict model {asked}")));
    assert!(crate::common::last_json(&report)["bytes"].as_f64().unwrap() <= 400e6, "{report}");
}

#[test]
#[ignore = "needs PyTorch and the public data"]
fn resnet_50_agrees_with_onnx_runtime() {
    let estimate = resnet("resnet50").json("estimate --predict --model model --link wan");
    assert!(estimate["bytes"].as_f64().unwrap() <= 1.5e9, "{estimate}");
}
