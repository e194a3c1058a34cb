//! Two processes, on the shares of several owners.

use crate::common::relay::Relay;
use crate::common::{Background, Folder, free_port, last_json, text, wait_until};
use quotient_core::testing::Dice;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::PermissionsExt;

const OPTIONS: &str = "--net 5FC --batch 100 --steps 7";

/// Shares some rows and columns of the breast cancer data as `name`.
fn share(folder: &Folder, name: &str, rows: Range<usize>, columns: Range<usize>) {
    let all = text(&folder.read("breast-cancer.csv"));
    let lines = all.lines().take(1).chain(all.lines().skip(1 + rows.start).take(rows.len()));
    let cut = |line: &str| line.split(',').collect::<Vec<_>>()[columns.clone()].join(",") + "\n";
    folder.write(&format!("{name}.csv"), lines.map(cut).collect::<String>());
    folder.ok(&format!("share {name}.csv --schema v1.toml -o {name}"));
}

fn two_owners() -> Folder {
    let folder = Folder::new().with_keys();
    share(&folder, "a", 0..300, 0..31);
    share(&folder, "b", 300..569, 0..31);
    folder
}

fn clear_hash(folder: &Folder) -> String {
    folder.hash(&format!("train breast-cancer.csv --schema v1.toml --clear {OPTIONS}"))
}

fn train(more: &str) -> String {
    format!("train a.p#.share b.p#.share {OPTIONS} -o m# {more}")
}

#[test]
fn two_owners_get_the_clear_model_and_its_test_accuracy() {
    let folder = two_owners();
    let port = free_port();
    let first = train("--threads 1 --json --test b.p#.share");
    let second = format!(
        "train b.p2.share a.p2.share {OPTIONS} -o m2 --threads 2 --kernels portable --json --test b.p2.share"
    );
    let reports = folder
        .parties_on([port; 2], [&first, &second])
        .map(|mut party| last_json(&party.succeeds()));
    assert_eq!(folder.hash("reveal m2 m1 -o model"), clear_hash(&folder));
    let accuracy =
        folder.accuracy(&format!("breast-cancer.csv --schema v1.toml {OPTIONS} --test b.csv"));
    assert!(
        reports
            .iter()
            .all(|report| report["accuracy"] == accuracy && report["weights_sha256"].is_null())
    );
    assert!(
        folder.ok("inspect m1 model a.p2.share one.pub v1.toml").contains("a share of a model")
    );
}

#[test]
fn owners_of_different_columns_get_the_clear_model() {
    let folder = two_owners();
    for (name, columns) in [("left", 0..7), ("right", 7..30), ("label", 30..31), ("wide", 5..31)] {
        share(&folder, name, 0..300, columns);
    }
    share(&folder, "short", 0..299, 7..31);
    folder.both_parties(&format!(
        "train right.p#.share label.p#.share b.p#.share left.p#.share {OPTIONS} -o m#"
    ));
    assert_eq!(folder.hash("reveal m1 m2"), clear_hash(&folder));
    for (files, cause) in [
        ("left.p#.share right.p#.share", "no file holds the label for the rows of left.p"),
        ("left.p#.share wide.p#.share", ".share both hold mean_compactness, mean_concavity"),
        ("left.p#.share short.p#.share", "300 rows in left.p"),
    ] {
        let mut parties = folder.parties([&format!("train {files}"); 2]);
        parties.iter_mut().for_each(|party| party.fails_with(cause));
    }
}

#[test]
fn with_no_link_option_both_print_the_same_plan_and_its_options_fix_it() {
    let folder = two_owners();
    let run = |options: [&str; 2]| {
        let commands = options.map(|options| train(&format!("--json {options}")));
        folder.parties(commands.each_ref().map(String::as_str)).map(|mut party| {
            let report = last_json(&party.succeeds());
            let plan = party
                .messages()
                .lines()
                .find_map(|line| Some(line.split_once("give both parties")?.1.to_owned()));
            (plan, report["bytes"].clone(), report["weights_sha256"].clone())
        })
    };
    let [measured, other] = run(["", ""]);
    assert_eq!(measured, other);
    let (options, bytes, weights) = measured;
    let [fixed, _] = run([&options.unwrap(); 2]);
    assert_eq!(fixed, (None, bytes, weights));
    assert_eq!(run(["", "--link lan"])[0].0, None);
}

#[test]
fn reported_bytes_are_what_a_relay_counts() {
    let folder = two_owners();
    let port = free_port();
    let relay = Relay::start(port, u64::MAX);
    let [report, _] = folder
        .parties_on([port, relay.port], [&train("--json --link lan"); 2])
        .map(|mut party| last_json(&party.succeeds()));
    let ratio = report["bytes"].as_f64().unwrap() / relay.bytes() as f64;
    assert!((0.97..=1.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_mismatch_stops_both_and_names_both_values() {
    let folder = two_owners();
    share(&folder, "again", 300..569, 0..31);
    let mut flipped = folder.read("b.p2.share");
    folder.write("cut.share", &flipped[..flipped.len() - 100]);
    flipped[5000] ^= 4;
    folder.write("flipped.share", flipped);
    for (from, to, cause) in [
        ("5FC", "6FC", "--net: party 1 has 5FC, and party 2 has 6FC"),
        ("-o", "--seed 3 -o", "--seed: party 1 has 0, and party 2 has 3"),
        ("-o", "--circuits gmw -o", "--circuits"),
        (".p#.", ".p1.", "both parties hold party 1's shares"),
        ("b.p#", "again.p#", "party 2 has again.p2.share"),
        ("b.p#.share", "", "party 1 has b.p1.share"),
        ("b.p#", "b.p1", "b.p1.share is party 1's"),
        ("b.p#", "cut", "cut.share: the share is cut off"),
        ("b.p#", "flipped", "checksum is wrong"),
        ("m#", "/dev/full", "No space left"),
    ] {
        let mut parties = folder.parties([&train(""), &train("").replace(from, to)]);
        parties.iter_mut().for_each(|party| party.fails_with(cause));
        assert!(!folder.path("m1").exists() && !folder.path("m2").exists());
    }
}

#[test]
fn strangers_do_not_end_the_wait_for_the_peer() {
    let folder = two_owners();
    let port = free_port();
    let party = |number: &str, how: &str| {
        folder.start(&format!("{} {how}", train("").replace('#', number)))
    };
    let mut first = party("1", &format!("--listen 127.0.0.1:{port} --key one.key --peer two.pub"));
    first.wait_for("Listening");
    let [_stalled, mut garbage] =
        [(); 2].map(|()| std::net::TcpStream::connect(("127.0.0.1", port)).unwrap());
    garbage.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    first.wait_for("Turned away");
    party("2", &format!("--connect 127.0.0.1:{port} --key three.key --peer one.pub"))
        .fails_with("key");
    party("2", &format!("--connect 127.0.0.1:{port} --key two.key --peer three.pub"))
        .fails_with("key");
    party("2", &format!("--connect 127.0.0.1:{port} --key two.key --peer one.pub")).succeeds();
    first.succeeds();
}

#[test]
fn a_peer_that_dies_freezes_or_is_interrupted_is_reported() {
    let folder = two_owners();
    for (signal, cause) in
        [("KILL", "was lost"), ("STOP", "silent for 2 s"), ("INT", "the peer stopped: interrupted")]
    {
        let [mut first, second] =
            folder.parties([&train("--timeout 2").replace("steps 7", "steps 100000"); 2]);
        second.wait_for("step 1/");
        second.signal(signal);
        first.fails_with(cause);
    }
}

#[test]
fn keys_are_private_and_never_overwritten() {
    let folder = Folder::new().with_keys();
    let key = text(&folder.read("one.key"));
    assert_eq!(folder.path("one.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    folder.refuses("keygen -o one", 1, "never overwritten");
    assert_eq!(text(&folder.read("one.key")), key);
    assert!(!folder.ok("inspect one.key").contains(&key.split(' ').nth(2).unwrap()[..16]));
}

#[test]
fn a_full_disk_leaves_nothing_behind() {
    let folder = Folder::new();
    let count = folder.path("").read_dir().unwrap().count();
    let mut limited = std::process::Command::new("sh");
    let script = format!(
        "ulimit -f 20; exec {} share breast-cancer.csv --schema v1.toml -o a",
        env!("CARGO_BIN_EXE_quotient")
    );
    limited.args(["-c", &script]).current_dir(folder.path(""));
    Background::start(limited).fails_with("cannot write a.p1.share");
    assert_eq!(folder.path("").read_dir().unwrap().count(), count);
}

#[test]
fn other_runs_checkpoints_and_shares_are_refused() {
    let folder = two_owners();
    folder.both_parties(&train("--checkpoint c# --checkpoint-every 0"));
    let before = folder.read("c1/step-7.checkpoint");
    folder
        .parties([&train("--checkpoint c# --rate 6"); 2])
        .iter_mut()
        .for_each(|party| party.fails_with("another run"));
    folder
        .parties([&train("--checkpoint c1"), &train("--checkpoint new")])
        .iter_mut()
        .for_each(|party| party.fails_with("in common"));
    assert_eq!(folder.read("c1/step-7.checkpoint"), before);
    folder.both_parties(&train("").replace("m#", "n#"));
    folder.refuses("reveal m1 n2 -o model", 1, "different runs");
    folder.refuses("reveal m1 n1 -o model", 1, "both are party 1's");
    folder.refuses("reveal a.p1.share a.p2.share", 1, "a share of rows");
}

#[test]
fn shares_and_checkpoints_of_format_1_open() {
    let folder = Folder::new().with_keys();
    for party in 1..=2 {
        std::fs::create_dir(folder.path(&format!("c{party}"))).unwrap();
        folder.write(
            &format!("c{party}/step-1.checkpoint"),
            folder.read(&format!("v1.p{party}.checkpoint")),
        );
    }
    let [report, _] = folder
        .both_parties("train v1-rows.p#.share --net 2FC --steps 2 --checkpoint c# -o m# --json");
    assert_eq!(last_json(&report)["resumed_steps"], 1);
    assert_eq!(
        folder.hash("reveal m1 m2"),
        folder.hash("reveal v1-model.p1.share v1-model.p2.share")
    );
}

/// Breaks a run in `rounds` ways, and lets the same commands finish it each time.
fn survives(rounds: usize) {
    let folder = two_owners();
    let mut dice = Dice(11);
    let expected = clear_hash(&folder);
    for round in 0..rounds {
        let command = train(&format!("--checkpoint c{round}-# --checkpoint-every 0"))
            .replace("m#", &format!("m{round}-#"));
        let port = free_port();
        let relay =
            (round % 4 == 3).then(|| Relay::start(port, 100_000 + dice.below(20_000_000) as u64));
        let mut parties = folder
            .parties_on([port, relay.as_ref().map_or(port, |relay| relay.port)], [&command; 2]);
        if relay.is_none() {
            let victim = dice.below(2);
            let step = 1 + dice.below(6);
            let has =
                |name: String| folder.path(&name.replace('#', &(victim + 1).to_string())).exists();
            let is_drafting = |subfolder: String, stem: String| {
                let party = (victim + 1).to_string();
                let entries = folder.path(&subfolder.replace('#', &party)).read_dir();
                let stem = stem.replace('#', &party);
                let mut names = entries.into_iter().flatten().flatten().map(|it| it.file_name());
                names.any(|name| name.to_string_lossy().starts_with(&stem))
            };
            let saved = |step: usize| {
                (step..=7).any(|step| has(format!("c{round}-#/step-{step}.checkpoint")))
            };
            wait_until("the moment to kill", || match round % 4 {
                _ if parties[victim].has_ended() => true,
                0 => saved(step),
                1 => saved(step - 1) && is_drafting(format!("c{round}-#"), ".draft.".into()),
                _ => {
                    is_drafting(String::new(), format!(".m{round}-#.pending."))
                        || has(format!("m{round}-#.pending"))
                }
            });
            if round % 4 == 0 {
                std::thread::sleep(std::time::Duration::from_micros(dice.below(30_000) as u64));
            }
            parties[victim].child.kill().unwrap();
        }
        let codes = parties.map(|mut party| party.code());
        println!("round {round}: exit codes {codes:?}");
        assert!(codes.iter().all(|code| [None, Some(0), Some(1)].contains(code)));
        folder.both_parties(&command);
        assert_eq!(
            folder.hash(&format!("reveal m{round}-1 m{round}-2")),
            expected,
            "round {round}"
        );
    }
}

#[test]
fn a_broken_run_resumes_to_the_same_model() {
    survives(4);
}

#[test]
#[ignore = "the long form of the test above"]
fn twenty_broken_runs_resume_to_the_same_model() {
    survives(20);
}

#[test]
fn each_share_on_its_own_is_uniform() {
    let folder = Folder::new().with_keys();
    folder.write(
        "any.csv",
        ["0,", "255,"].map(|pixel| pixel.repeat(100) + &pixel[..1] + "\n").concat(),
    );
    folder.ok("schema any.csv --input 10x10x1 -o s.toml");
    for (pixel, label) in [(0, 0), (255, 2)] {
        folder.write("t.csv", format!("{}{label}\n", format!("{pixel},").repeat(100)).repeat(64));
        folder.ok("share t.csv --schema s.toml -o a");
        folder.both_parties("train a.p#.share --net 20FC --steps 1 --checkpoint c# -o m#");
        for name in
            ["a.p1.share", "a.p2.share", "m1", "m2", "c1/step-1.checkpoint", "c2/step-1.checkpoint"]
        {
            let file = folder.read(name);
            let header = 16 + u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize;
            quotient_core::testing::assert_uniform(&file[header..file.len() - 32], name);
        }
        ["c1", "c2"].iter().for_each(|name| std::fs::remove_dir_all(folder.path(name)).unwrap());
    }
}
