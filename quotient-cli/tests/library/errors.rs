//! What the command line refuses is an error in the library too, of a kind that says what to do.

use super::{Folder, assert_fails, cancer, in_the_clear};
use quotient_cli::*;
use std::error::Error as _;
use std::io;
use std::time::Duration;

#[test]
fn options_that_training_cannot_take() {
    let refuses = |cause: &str, change: fn(&mut TrainOptions)| {
        let mut options = in_the_clear(1);
        change(&mut options);
        assert_fails(train(&cancer(), &options, &Control::default()), ErrorKind::Usage, cause);
    };
    refuses("--batch must be from 1 to 65536, not 0", |options| options.learning.batch = Some(0));
    refuses("--steps must", |options| options.learning.steps = Some(0));
    refuses("--epochs must", |options| options.learning.epochs = Some(0));
    refuses("--epochs or --steps", |options| options.learning.epochs = Some(1));
    refuses("--rate", |options| options.learning.rate = Some(u32::MAX));
    refuses("--weight-bits", |options| options.learning.weight_bits = Some(17));
    refuses("--net", |options| options.learning.net = Some("0FC".into()));
    refuses("--holdout", |options| options.holdout = Some(f64::NAN));
    refuses("--profile or --clear", |options| options.profile = true);
    refuses("--input must", |options| options.reading.input = Some([0, 1, 30]));
    refuses("no such column", |options| options.reading.label = Some("nothing".into()));
    refuses("--bandwidth", |options| {
        options.protocol.link = Some(Link { bytes_per_second: 0, ..Link::WAN })
    });
    for threads in [0, usize::MAX] {
        let mut control = Control::default();
        control.threads = Some(threads);
        assert_fails(
            train(&cancer(), &TrainOptions::default(), &control),
            ErrorKind::Usage,
            "--threads",
        );
    }
}

#[test]
fn options_that_other_calls_cannot_take() {
    let control = Control::default();
    let mut options = EstimateOptions::new([1, 1, 4], 2);
    options.rows = 0;
    assert_fails(estimate(&options, &control), ErrorKind::Usage, "--rows");
    for (input, classes, option) in [([1, 1, 4], 0, "--classes"), ([usize::MAX; 3], 2, "--net")] {
        assert_fails(
            estimate(&EstimateOptions::new(input, classes), &control),
            ErrorKind::Usage,
            option,
        );
    }

    let mut peer = Peer::connect("127.0.0.1:1", "one.key", "two.pub");
    peer.wait = Duration::MAX;
    let outcome = train_on_shares(&["a.p1.share"], &peer, &SharedTrainOptions::default(), &control);
    assert_fails(outcome, ErrorKind::Usage, "--wait");

    let mut options = QueryOptions::new("127.0.0.1:1", "one.key", "two.pub");
    options.timeout = Duration::ZERO;
    assert_fails(query(&cancer(), &options, &control, |_| Ok(())), ErrorKind::Usage, "--timeout");

    let model = train(&cancer(), &in_the_clear(1), &control).unwrap().model;
    let mut options = ServeOptions::new("127.0.0.1:0", "one.key", ["two.pub"]);
    options.max_batch = 0;
    assert_fails(serve(&model, &options, &control), ErrorKind::Usage, "--max-batch");

    let mut adder = export_circuit("adder", Adders::Ripple, None).unwrap();
    adder.inputs[0] += 1;
    let outcome = evaluate_circuit(&adder, &["1", "2"], &ProtocolOptions::default(), &control);
    assert_fails(outcome, ErrorKind::Input, "do not add up");
}

#[test]
fn a_missing_file_is_told_from_a_damaged_one() {
    let folder = Folder::new();
    let attempt = |rows: Rows| train(&rows, &in_the_clear(1), &Control::default());
    for error in [
        assert_fails(
            attempt(Rows::file(folder.path("no.csv"))),
            ErrorKind::Io,
            "no.csv: no such file",
        ),
        assert_fails(TrainedModel::load(folder.path("no.model")), ErrorKind::Io, "cannot read"),
    ] {
        let source = error.source().unwrap().downcast_ref::<io::Error>();
        assert_eq!(source.unwrap().kind(), io::ErrorKind::NotFound);
    }
    assert_fails(
        attempt(Rows::bytes("cut", b"\x1f\x8b\x08")),
        ErrorKind::Input,
        "cut: the gzip data",
    );
    assert_fails(TrainedModel::from_bytes(b"weights"), ErrorKind::Input, "not a Quotient model");
}

#[test]
fn an_error_from_the_caller_ends_prediction_and_comes_back() {
    let control = Control::default();
    let model = train(&cancer(), &in_the_clear(1), &control).unwrap().model;
    let mut batches = 0;
    let outcome = model.predict_in_batches(&cancer(), &PredictOptions::default(), &control, |_| {
        batches += 1;
        Err(io::ErrorKind::StorageFull.into())
    });
    let error = assert_fails(outcome, ErrorKind::Io, "storage");
    assert!(batches == 1 && error.source().unwrap().is::<io::Error>());
}
