//! A message names the real cause, and the side that it lies on.

use super::mock::{OFFER_BYTES, Server, last_word};
use crate::common::{Folder, free_port};
use quotient_core::Channel;
use std::fs::File;

#[test]
fn checkpoints_and_shares_are_called_what_they_are() {
    let folder = Folder::new().with_keys();
    let checkpoints = "reveal v2-own.p1.checkpoint v2-own.p2.checkpoint -o m";
    folder.refuses(
        checkpoints,
        1,
        "is a checkpoint, where a share of a model or of answers is needed",
    );
    let cause = "this is a share of a model, not a model; `quotient reveal` joins it";
    folder.refuses("export v1-model.p1.share -o m.onnx", 1, cause);
    folder.refuses(
        "serve v1-model.p1.share --listen 127.0.0.1:0 --key one.key --allow two.pub",
        1,
        cause,
    );
    folder.refuses("export v1.p1.checkpoint -o m.onnx", 1, "this is a checkpoint, not a model");

    let (reader, mut writer) = std::io::pipe().unwrap();
    std::io::copy(&mut File::open(folder.path("v1-model.p1.share")).unwrap(), &mut writer).unwrap();
    drop(writer);
    let piped =
        folder.command("predict /dev/stdin breast-cancer.csv").stdin(reader).output().unwrap();
    assert!(crate::common::text(&piped.stderr).contains(cause));
}

#[test]
fn scalings_that_differ_are_named_and_the_advice_works() {
    let folder = Folder::of_people();
    for (scaling, schema) in [("bytes", "1.toml"), ("standard", "2.toml")] {
        folder.ok(&format!("schema scaling-{scaling}.npy --labels scaling.labels.npy -o {schema}"));
    }
    let merge = "schema --merge 1.toml 2.toml";
    folder.refuses(merge, 1, "`bytes` in 1.toml, `standard` in 2.toml; copy the [scaling] table");
    let [bytes, standard] = ["1.toml", "2.toml"].map(|name| folder.text(name));
    let table = |schema: &str| schema.find("\n[scaling]").unwrap();
    folder.write("1.toml", [&bytes[..table(&bytes)], &standard[table(&standard)..]].concat());
    folder.ok(merge);
}

#[test]
fn a_client_is_told_that_it_was_the_idle_one() {
    let folder = Folder::new().with_keys();
    let server = Server::start(&folder, "--idle 1");
    let mut client = server.mock_client(&folder);
    server.process.wait_for("idle for 1 s");
    // The server's offer comes first.
    client.post(Vec::new(), OFFER_BYTES).and_then(|()| client.collect()).ok();
    assert!(last_word(client).ends_with("the peer stopped: the client has been idle for 1 s"));
}

#[test]
fn what_is_left_of_a_wait_is_a_round_number() {
    let folder = Folder::new().with_keys();
    let run = "train v1-rows.p#.share --net 2FC --steps 1000000 --reconnect";
    let [mut first, second] =
        folder.parties_on([free_port(); 2], [&format!("{run} --wait 2"), run]);
    second.wait_for("step 1/");
    drop(second);
    first.fails_with("within 2 s");
}
