//! `--quiet` and `--log json`.

use super::RUN;
use crate::common::{Folder, text};
use serde_json::Value;

fn events(log: &str) -> Vec<Value> {
    let all =
        Vec::from_iter(log.lines().map(|line| serde_json::from_str::<Value>(line).expect(line)));
    for event in &all {
        let time = event["time"].as_str().unwrap();
        assert!(
            time.len() == 24
                && &time[10..11] == "T"
                && time.ends_with('Z')
                && event["event"].is_string(),
            "{event}"
        );
    }
    all
}

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events.iter().filter(|it| it["event"] == name).collect()
}

#[test]
fn each_line_is_an_event_with_its_time_and_progress_has_its_end() {
    let folder = Folder::of_two_owners();
    let [mut first, mut second] = folder.parties([
        &format!("train #.csv {RUN} --log json -o m#"),
        &format!("train #.csv {RUN} -q -o m#"),
    ]);
    assert!(
        first.succeeds().contains("weights_sha256") && second.succeeds().contains("weights_sha256")
    );
    assert_eq!(second.messages(), "");
    let all = events(&first.messages());
    assert!(
        all[0]["event"] == "start"
            && all[all.len() - 1]["exit_code"] == 0
            && named(&all, "listening").len() == 1
    );
    let progress = named(&all, "progress");
    assert!(progress.iter().any(|it| it["unit"] == "ID"));
    let halfway = progress.iter().find(|it| it["unit"] == "step" && it["done"] == 1).unwrap();
    assert!(
        halfway["total"] == 2
            && halfway["seconds_left"].as_f64() > Some(0.0)
            && halfway["bytes"].as_u64() > Some(0)
    );
    assert!(halfway["ends_at"].as_str().is_some_and(|end| end > all[0]["time"].as_str().unwrap()));

    let [mut asking, mut quiet] = folder.parties(
        ["--log=json", "--quiet"]
            .map(|how| format!("predict m# #.csv --id patient --reveal-to 1 --json {how}"))
            .each_ref()
            .map(String::as_str),
    );
    let _ = (asking.succeeds(), quiet.succeeds());
    assert_eq!(named(&events(&asking.messages()), "result")[0]["rows"], 120);
    assert!(quiet.messages().starts_with("{\"rows\":120,"));
    let beside_a_file =
        folder.run("train 1.csv --clear --holdout 0.2 -o /dev/stdout --json --log json");
    assert!(named(&events(&text(&beside_a_file.stderr)), "result")[0]["accuracy"].is_number());
}

#[test]
fn an_error_is_an_event_even_on_a_wrong_command_line() {
    let folder = Folder::new();
    folder.write("job.toml", "log = 'json'\nquiet = true");
    for (command, code, kind, cause) in [
        ("train absent.csv --config job.toml", 1, "io", "absent.csv"),
        ("--log json -q train rows.csv --stepz 3", 2, "usage", "--stepz"),
        ("train --log json --quiet", 2, "usage", "<DATA>"),
    ] {
        let output = folder.run(command);
        let [error] = &events(&text(&output.stderr))[..] else {
            panic!("{}", text(&output.stderr))
        };
        assert!(
            error["event"] == "error"
                && error["kind"] == kind
                && error["message"].as_str().unwrap().contains(cause),
            "{error}"
        );
        assert_eq!(output.status.code(), Some(code));
    }
}

#[test]
fn no_cell_or_id_is_logged() {
    let folder = Folder::new().with_keys();
    let table = |name: &str, header: &str, row: &dyn Fn(usize) -> String| {
        folder.write(
            name,
            header.to_owned() + &String::from_iter((0..200).map(|at| format!("\n{}", row(at)))),
        );
    };
    let odd = |at: usize, cell: &str, usual: String| if at == 77 { cell.to_owned() } else { usual };
    let label = |at: usize| ["CELLno", "CELLyes"][usize::from(at.is_multiple_of(9))];
    let with = |name: &str, cell: &str| {
        table(name, "x,ward,y", &|at| {
            format!(
                "{},{},{}",
                odd(at, cell, (at % 31).to_string()),
                ["a", "b", "c"][at % 3],
                label(at)
            )
        })
    };
    [
        ("plain.csv", "5"),
        ("word.csv", "CELL"),
        ("o\"dd.csv", "CELL"),
        ("far.csv", "4242424"),
        ("limit.csv", "<4242"),
        ("mark.csv", "\"4,242\""),
    ]
    .iter()
    .for_each(|(name, cell)| with(name, cell));
    table("code.csv", "x,y", &|at| {
        format!("{},{}", if at % 20 == 0 { 99999999 } else { at }, label(at))
    });
    table("rare.csv", "x,ward,y", &|at| {
        format!(
            "{at},{},{}",
            odd(at, "CELL", ["a", "b"][at % 2].into()),
            odd(at + 1, "CELLrare", label(at).into())
        )
    });
    table("same.csv", "x,y", &|at| format!("{},CELL", at % 7));
    table("ids.csv", "id,x,y", &|at| format!("CELL{},{},{}", at.min(198), at % 7, label(at)));
    folder.write("rows.jsonl", "{\"x\": 1, \"y\": 2}\n".repeat(30) + "{\"x\": CELL}\n");
    folder.write("rows.svm", "1 1:2 2:3\n0 1:1\n".repeat(30) + "1 CELL\n");
    std::fs::create_dir_all(folder.path("scans/a")).unwrap();
    folder.write("scans/a/CELL.png", "no picture");
    folder.write("scans/a/CELL.txt", "no picture");
    folder.ok("train plain.csv --clear -o model");
    let align =
        "align ids.csv --id id -o x --key one.key --peer two.pub --listen 127.0.0.1:0 --wait 0";
    let trained = [
        "plain.csv",
        "word.csv",
        "o\"dd.csv",
        "far.csv",
        "limit.csv",
        "mark.csv",
        "code.csv",
        "rare.csv",
        "same.csv",
        "rows.svm",
        "scans",
        "word.csv --label x --regression",
    ]
    .map(|file| format!("train {file} --net linear --clear --steps 3"));
    let others = [
        "schema word.csv",
        "schema rare.csv",
        "predict model rare.csv",
        "predict model word.csv",
        "evaluate model rare.csv",
        align,
    ];
    let has_cell = |log: &str| {
        ["CELL", "cell1", "4242", "4,242", "99999999"].iter().any(|it| log.contains(it))
    };
    for command in trained.iter().map(String::as_str).chain(others).chain(["train rows.jsonl"]) {
        let [plain, json, quiet] = ["", "--log json", "--quiet"]
            .map(|how| text(&folder.run(&format!("{command} {how}")).stderr));
        assert!(
            has_cell(&plain) || command.contains("jsonl"),
            "{command} shows no cell to leave out: {plain}"
        );
        assert!(
            events(&json).len() > 2 && !has_cell(&json) && !has_cell(&quiet),
            "{command}: {json}{quiet}"
        );
    }
}
