//! Times the semi-honest OTs of `cryprot-ot` over its own QUIC link: `cryprot-rate KIND COUNT`.

use cryprot_core::Block;
use cryprot_ot::extension::{SemiHonestOtExtensionReceiver, SemiHonestOtExtensionSender};
use cryprot_ot::silent_ot::{SemiHonestSilentOtReceiver, SemiHonestSilentOtSender};
use cryprot_ot::{CotReceiver, CotSender, RotReceiver, RotSender};
use std::time::Instant;
use subtle::Choice;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The seconds of the second of two runs, of which the first makes the base OTs. Each side has a task.
macro_rules! timed {
    ($sender:ident = $one:expr => $send:expr, $receiver:ident = $two:expr => $receive:expr) => {{
        let (mut sides, mut seconds) = (($one, $two), 0.0);
        for _ in 0..2 {
            let ((mut $sender, mut $receiver), started) = (sides, Instant::now());
            let send = tokio::spawn(async move { $send.await.map(drop).map(|()| $sender) });
            let receive = tokio::spawn(async move { $receive.await.map(drop).map(|()| $receiver) });
            sides = (send.await??, receive.await??);
            seconds = started.elapsed().as_secs_f64();
        }
        seconds
    }};
}

#[tokio::main]
async fn main() -> Outcome<()> {
    let [_, kind, count] =
        <[String; 3]>::try_from(Vec::from_iter(std::env::args())).map_err(|_| "two arguments")?;
    let (count, delta): (usize, Block) = (count.parse()?, Block::ONES);
    let choices: &[Choice] = Vec::from_iter((0..count).map(|at| Choice::from(at as u8 & 1))).leak();
    let (one, two) = cryprot_net::testing::local_conn().await?;
    let seconds = match kind.as_str() {
        "random" => timed!(
            sender = SemiHonestOtExtensionSender::new(one) => sender.send(count),
            receiver = SemiHonestOtExtensionReceiver::new(two) => receiver.receive(choices)
        ),
        "correlated" => timed!(
            sender = SemiHonestOtExtensionSender::new(one) => sender.correlated_send(count, |_| delta),
            receiver = SemiHonestOtExtensionReceiver::new(two) => receiver.correlated_receive(choices)
        ),
        "silent-random" => timed!(
            sender = SemiHonestSilentOtSender::new(one) => sender.random_send(count),
            receiver = SemiHonestSilentOtReceiver::new(two) => receiver.random_receive(count)
        ),
        "silent-correlated" => timed!(
            sender = SemiHonestSilentOtSender::new(one) => sender.correlated_send(count, delta),
            receiver = SemiHonestSilentOtReceiver::new(two) => receiver.correlated_receive(count)
        ),
        _ => return Err("no such kind".into()),
    };
    println!("{{\"seconds\": {seconds}}}");
    Ok(())
}
