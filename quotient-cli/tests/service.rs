//! `serve` and `query`, and prediction on shares.

use crate::common::{Background, Folder, free_port, last_json, text, wait_until};
use quotient_core::Channel;
use quotient_net::{Connection, Identity, Options, PublicKey};
use std::time::Duration;

pub(crate) struct Server {
    process: Background,
    port: u16,
}

impl Server {
    pub(crate) fn start(folder: &Folder, arguments: &str) -> Self {
        let port = free_port();
        let process = folder.start(&format!(
            "serve {arguments} --listen 127.0.0.1:{port} --key one.key --allow two.pub"
        ));
        process.wait_for("Listening");
        Self { process, port }
    }

    pub(crate) fn query(&self, arguments: &str) -> String {
        format!("query {arguments} --connect 127.0.0.1:{} --key two.key --peer one.pub", self.port)
    }

    /// A connection that is admitted, and that does only what the test does with it.
    fn connect(&self, folder: &Folder, key: &str) -> Result<Connection, quotient_net::NetError> {
        let identity = Identity::from_text(&text(&folder.read(key)))?;
        let server = PublicKey::from_text(&text(&folder.read("one.pub")))?;
        Connection::connect(
            &format!("127.0.0.1:{}", self.port),
            &identity,
            &server,
            Options::default(),
            Duration::ZERO,
        )
    }

    /// Its open files, and its resident kilobytes.
    fn resources(&self) -> (usize, usize) {
        let process = format!("/proc/{}", self.process.child.id());
        let status = std::fs::read_to_string(format!("{process}/status")).unwrap();
        let memory = status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap();
        (std::fs::read_dir(format!("{process}/fd")).unwrap().count(), memory.parse().unwrap())
    }
}

/// Trains on shares of `data`, and checks that the three kinds of prediction agree on `rows`.
fn all_three_agree(folder: &Folder, data: &str, options: &str, rows: &str, scores: &[&str]) {
    folder.ok(&format!("schema {data} -o s.toml"));
    folder.ok(&format!("share {data} --schema s.toml -o data"));
    folder.ok(&format!("share {rows} --schema s.toml -o rows"));
    folder.both_parties(&format!("train data.p#.share {options} -o m#"));
    folder.ok("reveal m1 m2 -o model");
    let server = Server::start(folder, "model --scores");
    for scores in scores {
        let expected = folder.ok(&format!("predict model {rows} {scores}"));
        assert_eq!(folder.ok(&server.query(&format!("{rows} {scores}"))), expected, "{options}");
        folder.both_parties(&format!("predict m# rows.p#.share {scores} -o answers#"));
        assert_eq!(folder.ok("reveal answers2 answers1"), expected, "{options}");
    }
}

/// The first rows of an idx file of MNIST images or labels, as `name`.
fn head(folder: &Folder, part: &str, rows: usize, name: &str) {
    let mut bytes = Vec::new();
    std::io::Read::read_to_end(
        &mut flate2::read::GzDecoder::new(
            &folder.read(&format!("data/mnist/t10k-{part}-ubyte.gz"))[..],
        ),
        &mut bytes,
    )
    .unwrap();
    bytes[4..8].copy_from_slice(&(rows as u32).to_be_bytes());
    bytes.truncate(if part.starts_with("images") { 16 + 784 * rows } else { 8 + rows });
    folder.write(name, bytes);
}

#[test]
fn a_table_with_categories_and_missing_values() {
    let folder = Folder::new().with_keys();
    let row = |i: usize| {
        format!("{},{}", ["?", "1.5", "7", "-3", "12"][i % 5], ["red", "green", "", "Blue"][i % 4])
    };
    folder.write(
        "t.csv",
        (0..60).fold("size,colour,kind\n".to_owned(), |all, i| {
            format!("{all}{},{}\n", row(i), ["=a", "b,c", "d"][i % 4 % 3].replace("b,c", "\"b,c\""))
        }),
    );
    folder.write(
        "new.csv",
        (0..700).fold("size,colour\n".to_owned(), |all, i| format!("{all}{}\n", row(i))),
    );
    all_three_agree(&folder, "t.csv", "--net 9FC --steps 8", "new.csv", &["", "--scores"]);
}

#[test]
fn every_kind_of_layer() {
    let data = "digits-images.npy --labels digits-labels.npy";
    all_three_agree(
        &Folder::new().with_keys(),
        data,
        "--net MP2-2C3-3D3 --steps 2 --batch 9",
        "digits-images.npy",
        &["--scores"],
    );
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn mnist_with_dense_lenet_and_residual_networks() {
    let folder = Folder::with_public_data().with_keys();
    head(&folder, "images-idx3", 32, "x");
    head(&folder, "labels-idx1", 32, "y");
    all_three_agree(
        &folder,
        "x --labels y",
        "--net 128FC-128FC --steps 3",
        "data/mnist/t10k-images-idx3-ubyte.gz",
        &[""],
    );
    for net in ["32C5-MP2-64C5-MP2-512FC", "8C3-MP2-8R3-16D3-16R3"] {
        all_three_agree(
            &folder,
            "x --labels y",
            &format!("--net {net} --steps 1 --batch 1 --min-rows 1 --optimizer sgd"),
            "x",
            &["--scores"],
        );
    }
}

#[test]
fn eight_clients_are_served_while_others_stall_die_and_babble() {
    let folder = Folder::new().with_keys();
    let mut server = Server::start(&folder, "v1.safetensors --idle 5");
    let rows = text(&folder.read("breast-cancer.csv"));
    folder.write("long.csv", rows.clone() + &rows.split_once('\n').unwrap().1.repeat(100));
    let _stalled = server.connect(&folder, "two.key").unwrap();
    let mut babbling = server.connect(&folder, "two.key").unwrap();
    babbling.post(vec![7; 256], 4096).unwrap();
    let doomed = folder.start(&server.query("long.csv"));
    wait_until("the first answers", || !doomed.results().is_empty());
    let clients = [(); 8].map(|()| folder.start(&server.query("breast-cancer.csv --json")));
    drop(doomed);
    let expected = folder.ok("predict v1.safetensors breast-cancer.csv");
    for mut client in clients {
        assert_eq!(client.succeeds(), expected);
        assert_eq!(last_json(&client.messages())["rows"], 569);
    }
    ["asked for 569 rows", "cannot read", "idle for 5 s"]
        .iter()
        .for_each(|line| server.process.wait_for(line));
    server.process.signal("TERM");
    assert_eq!(server.process.succeeds(), "");
    assert!(!server.process.messages().contains("malignant"));
}

#[test]
fn the_server_keeps_to_its_keys_and_limits() {
    let folder = Folder::new().with_keys();
    let server = Server::start(&folder, "v1.safetensors --max-clients 1");
    assert!(server.connect(&folder, "three.key").is_err());
    folder.refuses(&server.query("breast-cancer.csv").replace("two.key", "three.key"), 1, "key");
    folder.refuses(&server.query("breast-cancer.csv --scores"), 1, "serve --scores");
    let server = Server::start(&folder, "v1.safetensors --max-clients 1");
    let held = server.connect(&folder, "two.key").unwrap();
    folder.refuses(&server.query("breast-cancer.csv"), 1, "limit of 1 clients");
    drop(held);
    folder.write(
        "short.csv",
        text(&folder.read("breast-cancer.csv")).replacen("mean_area", "other", 1),
    );
    let server = Server::start(&folder, "v1.safetensors");
    folder.refuses(&server.query("short.csv"), 1, "lacks 1 column: mean_area");
    assert!(!server.process.messages().contains("mean_area"));
}

#[test]
#[ignore = "runs a thousand queries"]
fn slow_a_thousand_connections_leave_no_files_or_memory_behind() {
    let folder = Folder::new().with_keys();
    folder.write(
        "one.csv",
        text(&folder.read("breast-cancer.csv")).lines().take(2).collect::<Vec<_>>().join("\n"),
    );
    let server = Server::start(&folder, "v1.safetensors");
    let idle_files = server.resources().0;
    let after = |queries: usize| {
        (0..queries).for_each(|_| drop(folder.ok(&server.query("one.csv"))));
        wait_until("every file is closed", || server.resources().0 == idle_files);
        server.resources().1
    };
    let early = after(10);
    let late = after(990);
    println!("{early} kB after 10 connections, {late} kB after 1,000");
    assert!(late < early + early / 4 + 4096);
}

#[test]
fn the_announced_rows_do_not_depend_on_a_guess_at_the_header() {
    let folder = Folder::new().with_keys();
    folder.write("words.csv", "red,big,yes\nblue,small,no\n".repeat(10).as_bytes());
    folder.ok("train words.csv --clear -o model");
    // No value of its first row comes again, so alone it would seem to have a header.
    folder.write("asked.csv", b"red,big,yes\nblue,small,no\n");
    let server = Server::start(&folder, "model");
    let answers = folder.ok(&server.query("asked.csv"));
    assert_eq!(answers, folder.ok("predict model asked.csv"));
    assert_eq!(answers.lines().count(), 3);
}
