//! An output destroys nothing, and one that cannot be written is refused before the work.

use super::runs::{SHORT_RUN, both_fail, names_in};
use crate::common::{Background, Folder, text};
use std::fs;
use std::os::unix::fs::symlink;

#[test]
fn a_file_is_replaced_only_by_its_own_kind_and_a_key_by_nothing() {
    let folder = Folder::new().with_keys();
    folder.ok("export v1.safetensors -o v1.onnx");
    let schema = text(&folder.read("v1.toml"));
    folder.write("bare.toml", &schema[schema.find("version").unwrap()..]);
    let files = [
        ("one.key", "a secret key"),
        ("one.pub", "a public key"),
        ("v1.toml", "a schema"),
        ("bare.toml", "a schema"),
        ("v1.safetensors", "a model"),
        ("v1.onnx", "an exported ONNX model"),
        ("v1-rows.p1.share", "a share of rows"),
        ("v1-model.p1.share", "a share of a model"),
        ("v1.p1.checkpoint", "a checkpoint"),
    ];
    let writers = [
        ("schema breast-cancer.csv -o x.p2.share", "a schema"),
        ("train breast-cancer.csv --clear --steps 1 -o x.p2.share", "a model"),
        ("reveal v1-model.p1.share v1-model.p2.share -o x.p2.share", "a model"),
        ("export v1.safetensors -o x.p2.share", "an exported ONNX model"),
        ("share breast-cancer.csv --schema v1.toml -o x", "a share of rows"),
        ("circuit export adder -o x.p2.share", "a circuit"),
    ];
    for (name, kind) in files {
        for (command, writes) in writers {
            folder.write("x.p2.share", folder.read(name));
            if writes == kind {
                folder.ok(command);
            } else {
                folder.refuses(command, 1, &format!("x.p2.share: it is {kind},"));
                assert_eq!(folder.read("x.p2.share"), folder.read(name));
            }
        }
    }
    let train = format!("{SHORT_RUN} -o release-a.p#.share");
    both_fail(&folder, [&train; 2], "it is a share of rows");
    let predict = "predict v1-model.p#.share v1-rows.p#.share -o";
    both_fail(&folder, [&format!("{predict} v1.p#.checkpoint"); 2], "it is a checkpoint");
    both_fail(&folder, [&format!("{predict} v1-rows.p#.share"); 2], "it is also an input");
    folder.both_parties(&format!("{predict} answers#"));
    folder.refuses("schema breast-cancer.csv -o answers1", 1, "it is a share of answers");
}

#[test]
fn writers_at_once_never_mix_a_pair() {
    let folder = Folder::new();
    let before = names_in(&folder, "").len();
    for _ in 0..10 {
        let writers =
            [(); 4].map(|()| folder.start("share breast-cancer.csv --schema v1.toml -o x"));
        writers.into_iter().for_each(|mut writer| drop(writer.succeeds()));
        let [first, second] = ["x.p1.share", "x.p2.share"].map(|name| {
            let facts = folder.ok(&format!("inspect {name}"));
            facts.lines().find(|line| line.contains("pair id")).unwrap().to_owned()
        });
        assert_eq!(first, second);

        let mut writers = [(); 4].map(|()| folder.start("keygen -o k"));
        let codes = writers.each_mut().map(Background::code);
        assert_eq!(codes.iter().filter(|&&code| code == Some(0)).count(), 1);
        let [secret, public] = ["k.key", "k.pub"].map(|name| {
            let facts = folder.ok(&format!("inspect {name}"));
            fs::remove_file(folder.path(name)).unwrap();
            facts.lines().last().unwrap().to_owned()
        });
        assert_eq!(secret, public);
    }
    assert_eq!(names_in(&folder, "").len(), before + 2);
}

/// Runs a command that may write no file of more than 10 kB.
fn start_with_little_room(folder: &Folder, arguments: &str) -> Background {
    let script = format!("ulimit -f 20; exec {} {arguments}", env!("CARGO_BIN_EXE_quotient"));
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script]).current_dir(folder.path(""));
    Background::start(shell)
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_first_step() {
    let folder = Folder::new().with_keys();
    for (options, cause) in [
        ("-o same", "another process is writing it"),
        ("-o /dev/full", "No space left"),
        ("--checkpoint out# -o out#", "needs that name"),
        ("--checkpoint ./out#/c -o out#", "needs that name"),
        ("--checkpoint out# -o out#/step-2.checkpoint", "needs that name"),
    ] {
        both_fail(&folder, [&format!("{SHORT_RUN} {options}"); 2], cause);
    }
    let peer = "--listen 127.0.0.1:0 --key one.key --peer two.pub";
    let runs = [
        format!("train v1-rows.p1.share --net 500FC -o m {peer}"),
        format!("train v1-rows.p1.share --net 500FC --checkpoint c {peer}"),
        "train breast-cancer.csv --net 500FC -o m".to_owned(),
    ];
    for mut run in runs.map(|arguments| start_with_little_room(&folder, &arguments)) {
        run.fails_with("no room for");
        assert!(!run.messages().contains("Training on"));
    }
    assert!(!names_in(&folder, "").iter().any(|name| name.starts_with('.') || name == "out1"));
}

#[test]
fn a_link_to_a_share_is_followed() {
    let folder = Folder::new().with_keys();
    fs::create_dir(folder.path("far")).unwrap();
    folder.write("far/m1", "old");
    let links = ["m1", "m2", "answers1", "answers2", "x.p1.share"];
    links.iter().for_each(|name| symlink(format!("far/{name}"), folder.path(name)).unwrap());
    folder.ok("share breast-cancer.csv --schema v1.toml -o x");
    folder.both_parties(&format!("{SHORT_RUN} -o m#"));
    folder.both_parties("predict m# v1-rows.p#.share -o answers#");
    assert!(links.iter().all(|name| folder.path(name).is_symlink()));
    assert_eq!(names_in(&folder, "far"), ["answers1", "answers2", "m1", "m2", "x.p1.share"]);
    assert!(folder.ok("reveal far/answers1 far/answers2").starts_with("prediction\n"));
}
