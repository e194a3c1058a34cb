//! Quotient's core inside another MPC stack, which brings its own blocking channel, randomness
//! and Boolean shares. Both parties run here, a thread each, and every result is checked.
//!
//! `cargo run -p quotient-core --features examples --example embed`

use quotient_core::{
    Boolean, Bounds, Channel, Clear, Compute, Engine, Error, Geometry, Model, Network, Operand,
    Optimizer, Party, Plain, Plan, Recipe, Result, Role, TERNARY, Tensor, Trainer,
};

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
    let ring = geometry.product_bounds(rows.bounds(), weights.bounds(), None, 0).bits();
    let factor = engine.factors(vec![(rows.clone(), ring)])?.remove(0);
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

    let play = |role: Role, mut pipe: Pipe| {
        let (plan, local) = (Plan::default(), Compute::PORTABLE);
        let mut party = Party::connect(role, plan, &mut pipe, local, random())?;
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
