//! The OT extension of `cryprot-ot`, as a supply of Quotient's OTs.

use cryprot_net::Connection;
use cryprot_ot::extension::{SemiHonestOtExtensionReceiver, SemiHonestOtExtensionSender};
use cryprot_ot::{CotReceiver, CotSender};
use quotient_core::ot::OtSupply;
use quotient_core::{Block, Error, Random, Result, Role};
use subtle::Choice;

pub(crate) struct Cryprot {
    sender: SemiHonestOtExtensionSender,
    receiver: SemiHonestOtExtensionReceiver,
    delta: Block,
    random: Random,
}

impl Cryprot {
    pub(crate) fn new(role: Role, mut connection: Connection, seed: [u8; 32]) -> Self {
        // Party 1 sends on the first, and party 2 on the second.
        let mut links = [connection.sub_connection(), connection.sub_connection()];
        links.rotate_left(role as usize);
        let [sending, receiving] = links;
        let (mut random, mut delta) = (Random::new(seed), [0; 2]);
        random.fill(bytemuck::bytes_of_mut(&mut delta));
        Self {
            sender: SemiHonestOtExtensionSender::new(sending),
            receiver: SemiHonestOtExtensionReceiver::new(receiving),
            delta,
            random,
        }
    }
}

impl OtSupply for Cryprot {
    fn delta(&self) -> Block {
        self.delta
    }

    async fn make(
        &mut self,
        sent: &mut [Block],
        received: &mut [Block],
        choices: &mut [bool],
    ) -> Result<()> {
        let mut bytes = vec![0; choices.len()];
        self.random.fill(&mut bytes);
        choices.iter_mut().zip(bytes).for_each(|(choice, byte)| *choice = byte & 1 == 1);
        let choices = Vec::from_iter(choices.iter().map(|&choice| Choice::from(u8::from(choice))));
        let delta: cryprot_core::Block = bytemuck::cast(self.delta);
        let send = async {
            if sent.is_empty() {
                return Ok(());
            }
            let keys = self.sender.correlated_send(sent.len(), |_| delta).await;
            keys.map(|keys| sent.copy_from_slice(bytemuck::cast_slice(&keys)))
        };
        let receive = async {
            if received.is_empty() {
                return Ok(());
            }
            let keys = self.receiver.correlated_receive(&choices).await;
            keys.map(|keys| received.copy_from_slice(bytemuck::cast_slice(&keys)))
        };
        tokio::try_join!(send, receive).map(drop).map_err(|cause| Error::Channel(cause.into()))
    }
}
