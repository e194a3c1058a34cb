//! Under fixed randomness, the bytes on the wire are pinned to the protocol's version, and are the
//! same on every back end.

use quotient_core::testing::{every_session, on_both_ends};
use quotient_core::{Compute, Matching, Party};
use quotient_simd::Backend;
use sha2::{Digest, Sha256};

fn transcript(backend: Backend) -> String {
    let compute = Compute::serial(backend.kernels());
    let sessions = every_session().map(|(plan, session)| {
        on_both_ends(|role, mut channel| {
            channel.received = Some(Vec::new());
            let party = Party::connect(role, plan, &mut channel, compute, [role as u8; 32]);
            session(&mut party.unwrap(), 99).unwrap();
            channel.received.unwrap()
        })
    });
    let matching = on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let matching =
            Matching { role, ids: &["a", "b", "c"][role as usize..][..2], peer_count: 2 };
        matching.run(&mut channel, compute, [role as u8; 32], |_, _| ()).unwrap();
        channel.received.unwrap()
    });
    let mut hash = Sha256::new();
    for message in sessions.chain([matching]).flatten().flatten() {
        hash.update((message.len() as u64).to_le_bytes());
        hash.update(message);
    }
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_transcript_is_that_of_this_version() {
    for backend in Backend::available() {
        assert_eq!(
            transcript(backend),
            quotient_core::testing::TRANSCRIPT,
            "on {}: if a message was meant to change, add the new hash to TRANSCRIPTS",
            backend.name()
        );
    }
}
