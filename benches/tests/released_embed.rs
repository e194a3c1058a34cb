//! Quotient's core inside another MPC stack, which brings its own channel, randomness, OTs and
//! shares. Both parties run here, a thread each, and every result is checked.

use quotient_core::kernels::{Kernels, Tweaks};
use quotient_core::ot::OtSource;
use quotient_core::{
    Block, Boolean, Bounds, Channel, Clear, Compute, Engine, Error, Geometry, Model, Network,
    Operand, Optimizer, Party, Plain, Plan, Recipe, Result, Role, TERNARY, Tensor, Trainer,
};
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::sync::mpsc::{Receiver, Sender, channel};

fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    let read = std::fs::File::open("/dev/urandom").and_then(|mut file| file.read_exact(&mut bytes));
    read.expect("the system has randomness");
    bytes
}

/// The queue has no limit, since `post` must not wait for the peer to collect.
struct Pipe(Sender<Vec<u8>>, Receiver<Vec<u8>>);

impl Channel for Pipe {
    fn post(&mut self, message: Vec<u8>, _expected: usize) -> Result<()> {
        self.0.send(message).map_err(|closed| Error::Channel(closed.into()))
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        self.1.recv().map_err(|closed| Error::Channel(closed.into()))
    }
}

/// NOT SECURE: a stand-in for your own OTs. Both parties derive everything from one `dealer`, so
/// each could work out the other's secrets. `Party::connect` makes real OTs.
struct StandInOts {
    dealer: RandomState,
    role: Role,
}

impl StandInOts {
    fn delta_of(&self, sender: Role) -> Block {
        [0, 1].map(|half| self.dealer.hash_one((sender as u8, half)) | 1)
    }

    fn key(&self, sender: Role, batch: &Tweaks, index: usize) -> Block {
        [0, 1].map(|half| self.dealer.hash_one((sender as u8, batch.key(), index, half)))
    }
}

impl OtSource for StandInOts {
    fn delta(&self) -> Block {
        self.delta_of(self.role)
    }

    fn message_len(&self, _count: usize) -> usize {
        0
    }

    fn receive(
        &self,
        _: &dyn Kernels,
        batch: &mut Tweaks,
        keys: &mut [Block],
        choices: &mut [u64],
        _message: &mut [u8],
    ) {
        let (sender, delta) = (self.role.other(), self.delta_of(self.role.other()));
        choices.fill_with(|| u64::from_le_bytes(random()));
        for (index, key) in keys.iter_mut().enumerate() {
            let (q, choice) = (self.key(sender, batch, index), choices[index / 64] >> (index % 64));
            *key = [0, 1].map(|half| q[half] ^ (delta[half] * (choice & 1)));
        }
    }

    fn send(&self, _: &dyn Kernels, batch: &mut Tweaks, keys: &mut [Block], _message: &[u8]) {
        for (index, key) in keys.iter_mut().enumerate() {
            *key = self.key(self.role, batch, index);
        }
    }
}

/// A Boolean share is any words whose XOR with the peer's is the value.
fn share(tensor: &Tensor<Plain>) -> [Tensor<Boolean>; 2] {
    let masks: Vec<i32> = tensor.words().iter().map(|_| i32::from_le_bytes(random())).collect();
    let masked = tensor.words().iter().zip(&masks).map(|(value, mask)| value ^ mask).collect();
    [masks, masked].map(|words| Tensor::new(tensor.shape(), tensor.bounds(), words))
}

/// A ternary product, its ReLU, and the model's tensors after a training step, on any engine.
fn compute<E: Engine>(
    engine: &mut E,
    [rows, weights, labels]: [Tensor<E::Kind>; 3],
    model: Model<E::Kind>,
) -> Result<Vec<Tensor<E::Kind>>> {
    let geometry = Geometry { input: rows.shape(), kernel: [1, 1], outputs: weights.shape()[0] };
    let factor = engine.factors(vec![(rows.clone(), 16)])?.remove(0);
    let sums = engine.product(&geometry, &factor, &weights, None, 0)?;
    let [product, relu] =
        engine.map([Operand::Sums(&sums)], |f, [sum]| [sum, f.clip_unsigned(sum, 7)])?;

    let mut trainer = Trainer::new(model, Recipe::new(Optimizer::Sgd));
    trainer.step(engine, rows, &labels, 0)?;
    Ok([&[product, relu], trainer.model().tensors()].concat())
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let network = Network::new("8FC", [1, 1, 3], Bounds::around_zero(127), 2)?;
    let inputs = [
        Tensor::new([2, 1, 1, 3], network.input_bounds(), vec![10, -20, 30, 100, 90, -80]),
        Tensor::new([2, 1, 1, 3], TERNARY, vec![1, 0, -1, 0, -1, 1]),
        Tensor::new([2, 1, 1, 1], network.label_bounds(), vec![0, 1]),
    ];
    let model = Model::initial(network, 16, true, 1);
    let shares = inputs.each_ref().map(share);

    let dealer = RandomState::new();
    let play = |role: Role, mut pipe: Pipe| {
        let ots = Box::new(StandInOts { dealer: dealer.clone(), role });
        let (plan, local) = (Plan::default(), Compute::PORTABLE);
        let mut party = Party::with_ot_source(role, plan, &mut pipe, local, random(), ots)?;
        let inputs = shares.each_ref().map(|pair| pair[role as usize].clone());
        compute(&mut party, inputs, model.map(|_, tensor| tensor.public_share(role)))
    };
    let [(to_first, from_second), (to_second, from_first)] = [channel(), channel()];
    let (first, second) = std::thread::scope(|scope| {
        let second = scope.spawn(|| play(Role::Second, Pipe(to_first, from_first)));
        (play(Role::First, Pipe(to_second, from_second)), second.join().expect("party 2 ends"))
    });
    let opened: Vec<_> = first?.iter().zip(&second?).map(|(a, b)| a.join(b)).collect();

    assert_eq!(opened[0].words(), [-20, 50, 180, -170]);
    assert_eq!(opened[1].words(), [0, 50, 127, 0]);
    assert_ne!(&opened[2..], model.tensors());
    assert_eq!(opened, compute(&mut Clear(Compute::PORTABLE), inputs, model)?);
    println!("The product, the ReLU and the training step agree with the clear run.");
    Ok(())
}
