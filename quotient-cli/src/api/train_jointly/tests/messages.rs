//! What the peer of a party with plain rows receives.

use crate::run::agreement::Contact;
use crate::{Control, Link, Rows, SchemaOptions, SharedTrainOptions, infer_schema};
use quotient_core::testing::on_both_ends;
use quotient_core::{Compute, Role};
use sha2::{Digest, Sha256, Sha512};

fn id(number: usize) -> String {
    format!("patient-{number:05}")
}

/// Party 1 has the IDs from 0 and the label, and party 2 those from 10. `variant` changes every value,
/// and the labels from even to lopsided.
fn table(role: Role, by_columns: bool, variant: usize) -> Rows {
    let has_label = role == Role::First || !by_columns;
    let header = if has_label { "id,age,class\n" } else { "id,cost\n" };
    let line = |row: usize| {
        let class = [",yes", ",no"][usize::from(row.is_multiple_of(2 + 9 * variant))];
        let value = 7000.5 + (row * (3 + variant) % 17) as f64;
        format!("{},{value}{}\n", id(10 * role as usize + row), if has_label { class } else { "" })
    };
    Rows::bytes(
        "secret-name.csv",
        [header.to_owned()].into_iter().chain((0..40).map(line)).collect::<String>(),
    )
}

/// The messages that each party gets in a whole run.
fn received(by_columns: bool, variant: usize, folder: &std::path::Path) -> [Vec<Vec<u8>>; 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let control = &Control::default();
        let no_label = by_columns && role == Role::Second;
        let reading = SchemaOptions { id: Some("id".into()), no_label, ..SchemaOptions::default() };
        let schema = infer_schema(&table(role, by_columns, 0), &reading, control).unwrap();
        let mut options = SharedTrainOptions {
            schema: Some(schema.into()),
            id: reading.id.filter(|_| by_columns),
            holdout: Some(0.25),
            metrics: true,
            checkpoint: Some(folder.join(format!("{by_columns}-{variant}-{role:?}"))),
            checkpoint_every: std::time::Duration::ZERO,
            reconnect: true,
            ..SharedTrainOptions::default()
        };
        (options.learning.net, options.learning.steps) = (Some("linear".into()), Some(3));
        (options.learning.batch, options.protocol.link) = (Some(8), Some(Link::WAN));
        let rows = table(role, by_columns, variant);
        let choices = options.protocol.checked().unwrap();
        let (mut remote, mut holding) = options.prepare_own(&rows, role, choices, control).unwrap();
        let contact =
            &mut Contact { role, channel: &mut channel, compute: Compute::PORTABLE, control };
        remote.session(&mut holding, contact).unwrap();
        channel.received.unwrap()
    })
}

fn holds(bytes: &[u8], needle: impl AsRef<[u8]>) -> bool {
    memchr::memmem::find(bytes, needle.as_ref()).is_some()
}

#[test]
fn the_peer_gets_no_id_cell_or_digest_and_traffic_has_one_shape() {
    let folder = tempfile::tempdir().unwrap();
    for by_columns in [true, false] {
        let [usual, other] = [0, 1].map(|variant| received(by_columns, variant, folder.path()));
        for (party, (usual, other)) in usual.iter().zip(&other).enumerate() {
            let lengths = |messages: &[Vec<u8>]| Vec::from_iter(messages.iter().map(Vec::len));
            assert_eq!(lengths(usual), lengths(other));
            // The terms, the schema and the inventory come before anything random.
            let public = usual.iter().zip(other).take_while(|(a, b)| a == b).count();
            assert!(holds(&usual[..public].concat(), "--optimizer"));

            let bytes = usual.concat();
            assert!(holds(&bytes, "\"deviation\""), "the schema is sent, and would be found");
            for secret in ["patient-", "7003.5", "secret-name"] {
                assert!(!holds(&bytes, secret), "{secret}");
            }
            for id in (0..50).map(id) {
                for hash in [Sha256::digest(&id).to_vec(), Sha512::digest(&id).to_vec()] {
                    assert!(
                        !holds(&bytes, &hash[..8]) && !holds(&bytes, crate::text::hex(&hash[..8]))
                    );
                }
            }
            let sender = [Role::Second, Role::First][party];
            let stored = folder.path().join(format!("{by_columns}-0-{sender:?}/step-3.checkpoint"));
            let header = crate::files::ShareFile::open(&stored).unwrap().header;
            let crate::files::Content::Checkpoint { run, .. } = header.content else { panic!() };
            let own = run.iter().find(|term| term.0 == crate::files::OWN_ROWS).unwrap();
            assert!(own.1.split(':').all(|part| !holds(&bytes, part)));
        }
    }
}
