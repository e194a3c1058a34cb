//! Two parties train a network over tokio, on additive shares, with every OT from `cryprot-ot`. They end
//! on the weights of a clear run.
//!
//! Both run in this process, over loopback. Between machines, put TLS round the socket, and give
//! `cryprot-net` certificates of your own.

mod cryprot;
mod socket;

use cryprot::Cryprot;
use quotient_core::parts::{Ring, Shares, Step, ToAdditive};
use quotient_core::{
    Bounds, Clear, Compute, Loss, Model, Network, Optimizer, Plain, Plan, PolledParty, Random,
    Recipe, Role, Target, Tensor, Trainer,
};
use socket::Socket;
use tokio::net::{TcpListener, TcpStream};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const STEPS: usize = 10;
const ROWS: usize = 32;

fn seed() -> Outcome<[u8; 32]> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|cause| cause.to_string())?;
    Ok(seed)
}

/// Made-up rows of four inputs, labelled by whether the first is above the second.
fn batch(network: &Network, random: &mut Random) -> [Tensor<Plain>; 2] {
    let mut bytes = [0; 4 * ROWS];
    random.fill(&mut bytes);
    let inputs = Vec::from_iter(bytes.map(|byte| i32::from(byte) % 255 - 127));
    let labels = inputs.chunks(4).map(|row| i32::from(row[0] > row[1])).collect();
    [
        Tensor::new([ROWS, 1, 1, 4], network.input_bounds(), inputs),
        Tensor::new([ROWS, 1, 1, 1], network.label_bounds(), labels),
    ]
}

/// One party's work, which gives its shares of the trained weights.
async fn train(
    role: Role,
    (socket, ot_link): (TcpStream, cryprot_net::Connection),
    (first, recipe): (&Model<Plain>, Recipe),
    batches: Vec<[Shares; 2]>,
) -> Outcome<Vec<Shares>> {
    socket.set_nodelay(true)?;
    let compute = Compute::serial(quotient_simd::Backend::fastest().kernels());
    let ots = Cryprot::new(role, ot_link, seed()?);
    let mut party =
        PolledParty::with_ot_supply(role, Plan::default(), Socket(socket), compute, seed()?, ots)
            .await?;
    let mut trainer = Trainer::new(first.map(|_, tensor| tensor.public_share(role)), recipe);
    for [rows, labels] in &batches {
        party.perform(Step::new(&mut trainer, rows, labels, 0)?).await?;
    }
    Ok(party.perform(ToAdditive::new(trainer.model().tensors(), Ring::Bits64)?).await?)
}

#[tokio::main]
async fn main() -> Outcome<()> {
    let network = Network::int8("8FC", [1, 1, 4], Bounds::around_zero(127), Target::LogOdds(2))?;
    let first = Model::initial(network.clone(), 14, true, 1);
    let mut recipe = Recipe::new(Optimizer::AmsGrad);
    recipe.loss = Loss::Logistic;

    let (mut clear, engine) = (Trainer::new(first.clone(), recipe), &mut Clear(Compute::PORTABLE));
    let (data, masks) = (&mut Random::new([1; 32]), &mut Random::new(seed()?));
    let (mut one, mut two) = (Vec::new(), Vec::new());
    for _ in 0..STEPS {
        let [rows, labels] = batch(&network, data);
        let [rows_1, rows_2] = Shares::split(Ring::Bits64, &rows, masks)?;
        let [labels_1, labels_2] = Shares::split(Ring::Bits64, &labels, masks)?;
        one.push([rows_1, labels_1]);
        two.push([rows_2, labels_2]);
        clear.step(engine, rows, &labels, 0)?;
    }

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let connected = TcpStream::connect(listener.local_addr()?).await?;
    let (accepted, _) = listener.accept().await?;
    let ot_links = cryprot_net::testing::local_conn().await?;
    let (one, two) = tokio::try_join!(
        train(Role::First, (accepted, ot_links.0), (&first, recipe), one),
        train(Role::Second, (connected, ot_links.1), (&first, recipe), two),
    )?;

    let weights = Vec::from_iter(one.iter().zip(&two).map(|(a, b)| a.join(b)));
    assert_eq!(weights, clear.model().tensors());
    let [rows, labels] = batch(&network, data);
    let answers = clear.model().quantize(engine)?.predict(engine, rows)?;
    let right = answers.values().zip(labels.values()).filter(|(a, b)| a == b).count();
    assert!(right > ROWS * 3 / 4, "it has not learnt");
    println!("The weights are those of the clear run, and get {right} of {ROWS} new rows right.");
    Ok(())
}
