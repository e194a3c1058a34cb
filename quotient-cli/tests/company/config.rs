//! `--config`.

use super::RUN;
use crate::common::{Background, Folder, free_port, last_json, text};

/// Starts both parties, each with its own file: the peer's options in lines 1 to 3, and then `lines`.
fn parties(folder: &Folder, command: [&str; 2], lines: [&str; 2]) -> [Background; 2] {
    let address = format!("127.0.0.1:{}", free_port());
    [("listen", "one", "two"), ("connect", "two", "one")]
        .into_iter()
        .zip(0..)
        .map(|((way, own, peer), party): (_, usize)| {
            let number = (party + 1).to_string();
            let file = format!(
                "{way} = '{address}'\nkey = '{own}.key'\npeer = '{peer}.pub'\n{}",
                lines[party].replace('#', &number)
            );
            folder.write(&format!("{own}.toml"), file);
            folder.start(&format!("{} --config {own}.toml", command[party].replace('#', &number)))
        })
        .collect::<Vec<_>>()
        .try_into()
        .ok()
        .unwrap()
}

const JOB: &str = "data = '#.csv'\nschema = '#.toml'\nid = ['patient']\nreveal_to = 'both'\nlink = 'lan'\njson = true\n";

#[test]
fn every_command_that_has_a_peer_runs_from_a_file_and_the_command_line_wins() {
    let folder = Folder::of_two_owners();
    let due = last_json(&folder.both_parties(&format!("train #.csv {RUN} --class-weight 1=2"))[0])
        ["weights_sha256"]
        .clone();
    let file = format!(
        "{JOB}net = '4FC'\nepochs = 1_000\nno-bias = false\noutput = 'm#'\n[class-weight]\n1 = 2\n"
    );
    for mut party in parties(&folder, ["--threads 1 train --net linear --steps 2"; 2], [&file; 2]) {
        assert_eq!(last_json(&party.succeeds())["weights_sha256"], due);
    }
    for (command, file, result) in [
        ("align", "data = '#.csv'\nid = 'patient'\noutput = 'a#.csv'\njson = true", "matched_rows"),
        ("predict #.csv", "model = 'm#'\nid = 'patient'\nreveal-to = 1", "patient,prediction"),
        ("evaluate m#", "model = 'absent'\ndata = ['#.csv']\nid = 'patient'", "accuracy"),
    ] {
        let [first, _] = parties(&folder, [command; 2], [file; 2]).map(|mut it| it.succeeds());
        assert!(first.contains(result), "{first}");
    }
    folder.ok("train 1.csv --schema 1.toml --clear --steps 2 -o own");
    let address = format!("'127.0.0.1:{}'", free_port());
    folder.write(
        "server.toml",
        format!(
            "model = 'own'\nlisten = {address}\nkey = 'one.key'\nallow = ['three.pub', 'two.pub']"
        ),
    );
    folder.write("client.toml", format!("\u{feff}connect = {address}\r\nkey = 'two.key'\r\npeer = 'one.pub'\r\nwait = 30\r\nquiet = true"));
    let _server = folder.start("serve --config server.toml");
    assert_eq!(
        folder.both("query --config client.toml -- 1.csv"),
        (folder.ok("predict own 1.csv"), String::new())
    );
}

#[test]
fn a_wrong_key_or_value_is_named_with_its_line() {
    let folder = Folder::new();
    for (line, cause) in [
        (
            "reveal-too = 'both'",
            "line 2: `train` has no option `reveal-too`; the nearest is `reveal-to`",
        ),
        ("[train]", "no option `train`"),
        ("config = 'other.toml'", "no option `config`"),
        ("steps = 0", "line 2: `steps` cannot have this value: 0 is not in"),
        ("loss = 'hinge'", "it is none of clipped, mse"),
        ("clear = 'yes'", "`clear` is true or false"),
        ("net = true", "a number, or text"),
        ("net = ['a', 'b']", "takes one value"),
        ("no_bias = true", "is there twice"),
        ("proxy = http://ann:s3cret@gate", "line 2: this is not TOML"),
    ] {
        folder.write("job.toml", format!("no-bias = true\n{line}\n"));
        folder.refuses("train breast-cancer.csv --config job.toml", 2, cause);
        assert!(!text(&folder.run("train --config job.toml").stderr).contains("s3cret"));
    }
    folder.refuses("train --config absent.toml", 1, "cannot read absent.toml");
    folder.refuses("train --config /dev/zero", 2, "too large");
}

#[test]
fn parties_that_disagree_are_given_the_lines_to_change() {
    let folder = Folder::of_two_owners();
    let files = [
        format!("{JOB}net = 'linear'\nsteps = 2\nseed = 5\naugment = 'none'"),
        format!("{JOB}net = 'linear'\nepochs = 3\nno-bias = true\ndecay = 7"),
    ];
    let [mut first, mut second] =
        parties(&folder, ["train --decay 3", "train"], files.each_ref().map(String::as_str));
    first.fails_with("To follow the peer: give --decay 7; change line 11 of one.toml to `steps = 3`; change line 12 of one.toml to `seed = 0`; add `no-bias = true` to one.toml");
    second.fails_with("change line 13 of two.toml to `decay = 3`; change line 11 of two.toml to `steps = 2`; add `seed = 5` to two.toml; remove line 12 of two.toml");

    let mended = format!("{JOB}net = 'linear'\nsteps = 2\ndecay = 3\nseed = 5");
    parties(&folder, ["train --decay 3", "train"], [&files[0], &mended])
        .iter_mut()
        .for_each(|it| drop(it.succeeds()));
}
