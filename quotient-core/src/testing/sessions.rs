//! Plans and sessions that together reach every protocol.

use crate::circuits::{Adders, Chains, Circuit, Style};
use crate::graph::{Graph, Weighted, likeliest};
use crate::{
    Boolean, Bounds, Circuits, Clear, Compute, Convolution, Engine, Formula, Geometry, Link, Model,
    Network, Operand, Optimizer, Ots, Party, Plain, Plan, Products, Recipe, Result, Role, Shape,
    Split, TERNARY, Target, Tensor, Trainer,
};
use std::{vec, vec::Vec};

/// What `role` has of a `tensor` that is `split` between the parties. Under [`Split::Otherwise`]
/// they have the values in turn.
pub fn part_of(tensor: &Tensor<Plain>, split: Split, role: Role) -> Tensor<Boolean> {
    let row_len = tensor.words().len() / tensor.shape()[0];
    let is_firsts = |index: usize| match split {
        Split::Rows(count) => index / row_len < count,
        Split::Columns(count) => index % row_len < count,
        Split::Otherwise => index.is_multiple_of(2),
    };
    let own = |(index, &word): (usize, &i32)| {
        if is_firsts(index) == (role == Role::First) { word } else { 0 }
    };
    let words = tensor.words().iter().enumerate().map(own).collect();
    Tensor::<Plain>::new(tensor.shape(), tensor.bounds(), words).own_part(split)
}

/// A plan for each way of computing.
pub fn every_plan() -> impl Iterator<Item = Plan> {
    let ways = [
        (Circuits::Gmw, Products::Ot),
        (Circuits::Garbled, Products::Ot),
        (Circuits::Gmw, Products::Lattice),
    ];
    ways.into_iter().map(|(circuits, products)| Plan {
        circuits: Some(circuits),
        products: Some(products),
        ..Plan::default()
    })
}

/// [`every_plan`], and the automatic choices, on a fast link, a middling one and a slow one. The
/// slower two come with SoftSpoken and with silent OT, in each of its sets. The last is for a
/// large machine.
pub fn plans_on_every_link() -> impl Iterator<Item = Plan> {
    let between = Link { round_trip_micros: 5_000, bytes_per_second: 200_000_000 };
    let ways = [
        (Link::LAN, None, None),
        (between, Some(Ots::SoftSpoken), None),
        (Link::WAN, Some(Ots::SoftSpoken), None),
        (Link::WAN, None, Some(500_000)),
    ];
    let plans = ways.into_iter().flat_map(|(link, ots, session_ots)| {
        every_plan().chain([Plan::default()]).map(move |plan| Plan {
            link,
            ots,
            session_ots,
            ..plan
        })
    });
    let by_default = [(between, 1), (Link::WAN, 1), (Link::LAN, 32)];
    plans.chain(by_default.map(|(link, cores)| Plan { link, cores, ..Plan::default() }))
}

/// A product with so many weights that its OTs take a second slab, and a circuit on its sums.
/// Inputs and the result are as in [`sample_session`].
pub fn wide_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let geometry = Geometry { input: [1, 1, 1, 1100], kernel: [1, 1], outputs: 500 };
    let shared = |shape: Shape, bounds: Bounds, value: i32| {
        let words = vec![value; shape.iter().product()];
        party.public(Tensor::new(shape, bounds, words))
    };
    let row = shared(geometry.input, Bounds::new(0, 127), secret);
    let weights = shared(geometry.weight_shape(), TERNARY, secret & 1);
    let row = party.factors(vec![(row, 24)])?.remove(0);
    let sums = party.product(&geometry, &row, &weights, None, 0)?;
    let mut sums = party.map([Operand::Sums(&sums)], |_, sums| sums)?;
    party.rerandomize(&mut sums)?;
    Ok(sums.into())
}

/// A product and its gradient, of rows that are `split` between the parties. Inputs and the result
/// are as in [`sample_session`].
fn split_products(
    party: &mut Party<'_>,
    geometry: &Geometry,
    split: Split,
    secret: i32,
) -> Result<Vec<Tensor<Boolean>>> {
    let filled = |shape: Shape, bounds: Bounds, value: i32| {
        Tensor::new(shape, bounds, vec![value; shape.iter().product()])
    };
    let bytes = Bounds::around_zero(127);
    let rows = part_of(&filled(geometry.input, bytes, secret), split, party.role());
    let errors = party.public(filled(Convolution::from(*geometry).output_shape(), bytes, secret));
    let weights = party.public(filled(geometry.weight_shape(), TERNARY, secret & 1));
    let mut factors = party.factors(vec![(rows, 28), (errors, 28)])?;
    party.expect_gradient(&mut factors[0], bytes, None);
    party.product(geometry, &factors[0], &weights, None, 0)?;
    let gradient = party.weight_gradient(geometry, &factors[0], &factors[1])?;
    let mut leading = party.leading_gradient_bits(vec![gradient])?;
    party.rerandomize(&mut leading)?;
    Ok(leading)
}

/// [`split_products`] by columns and by rows, in so many tiles that some are one party's alone.
fn split_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let geometry = Geometry { input: [96, 1, 1, 256], kernel: [1, 1], outputs: 4 };
    split_products(party, &geometry, Split::Columns(100), secret)?;
    split_products(party, &geometry, Split::Rows(40), secret)
}

/// Two steps of momentum on a network with every way that it has to divide, mask and centre. Inputs
/// and the result are as in [`sample_session`].
pub fn momentum_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let network =
        Network::int8("2C3-MP2-3R3S2-GAP", [6, 6, 1], Bounds::new(0, 127), Target::Softmax(2));
    two_steps(
        party,
        network.and_then(|it| it.centred()).expect("the network fits"),
        3,
        Recipe::new(Optimizer::Momentum),
        secret,
    )
}

/// The same for the wide linear model and the precise losses.
fn precise_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let mut states = Vec::new();
    for (target, loss, optimizer) in [
        (Target::Softmax(2), crate::Loss::Softmax, Optimizer::Momentum),
        (Target::Count(40), crate::Loss::Poisson, Optimizer::Sgd),
    ] {
        let network = Network::int8(Network::WIDE_LINEAR, [1, 1, 36], Network::WIDE_INPUTS, target);
        states.extend(two_steps(
            party,
            network.expect("the network fits"),
            // Fewer would leave so many spare zeros in packed runs that they would look like a bias.
            8,
            Recipe { loss, ..Recipe::new(optimizer) },
            secret,
        )?);
    }
    Ok(states)
}

fn two_steps(
    party: &mut Party<'_>,
    network: Network,
    batch: usize,
    recipe: Recipe,
    secret: i32,
) -> Result<Vec<Tensor<Boolean>>> {
    let [height, width, channels] = network.input();
    let values = vec![secret; batch * height * width * channels];
    let rows =
        party.public(Tensor::new([batch, height, width, channels], network.input_bounds(), values));
    let labels = party.public(Tensor::new(
        [batch, 1, 1, 1],
        network.label_bounds(),
        vec![secret & 1; batch],
    ));
    let model = Model::initial(network, 14, true, 1).map(|_, it| it.public_share(party.role()));
    let mut trainer = Trainer::new(model, recipe);
    for halvings in 0..2 {
        trainer.step(party, rows.clone(), &labels, halvings)?;
    }
    trainer.rest(party)?;
    party.rerandomize(trainer.tensors_mut())?;
    Ok(trainer.tensors_mut().map(|tensor| tensor.clone()).collect())
}

/// A graph with every operation, on images of 5×5×2.
pub const SAMPLE_GRAPH: &str = "input: 5 5 2 12
linear 0: 3 3 3 1 1 1 1 1 1
divide 1: 11
max 2: 3 3 2 2 1 1 1 1
clip 3: 0 0 12
linear 4: 3 2 1 1 1 0 1 0 0
linear 4: 3 1 1 1 1 0 0 0 0
add 5 6:
scale 4: 1024 2048 512 -77
add 7 8:
clip 9: 12 -1500 12
average 10: 14 0 2 2 1 1 1 0 0 1
clip 11: 14 -2048 12
concatenate 4 12:
select 13: 5 0 1 3
transpose 14: 2 0 1
reshape 15: 3 2 6
average 16: 20 0
clip 17: 20 -2048 12
linear 18: 7 1 1 1 1 0 0 0 0
clip 19: 8 -524288 20";

/// The likeliest classes of party 2's rows under party 1's [`SAMPLE_GRAPH`]. Inputs and the result
/// are as in [`sample_session`].
fn graph_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let graph: Graph = SAMPLE_GRAPH.parse().expect("the graph is sound");
    let known = |holder: Role, shape: Shape, bounds: Bounds| {
        let value = if party.role() == holder { secret } else { 0 };
        Tensor::<Plain>::new(shape, bounds, vec![value; shape.iter().product()])
    };
    let rows = known(Role::Second, [8, 5, 5, 2], graph.input_bounds()).held_by(Role::Second);
    let model = Weighted::new(graph, |shape, bounds| known(Role::First, shape, bounds));
    let scores = model.held_by(Role::First).scores(party, rows)?;
    let mut classes = likeliest(party, &scores, 2)?;
    party.open(&classes, Some(Role::Second))?;
    party.rerandomize([&mut classes])?;
    Ok(vec![classes])
}

/// The circuits of `formula` that have chains in them, which only GMW can run.
pub fn chained_circuits(formula: &Formula) -> impl Iterator<Item = Circuit> {
    Adders::ALL.iter().map(|&adders| formula.compile(&[], Style { adders, chains: Chains::Long }))
}

/// Makes `party` take silent OTs with insecure parameters, whose epochs have about 10,000 OTs.
/// It makes `in_a_wait` OTs ahead whenever it waits.
pub fn use_toy_epochs(party: &mut Party<'_>, in_a_wait: usize) {
    party.use_toy_epochs(in_a_wait);
}

/// [`sample_session`] through many epochs of silent OT.
fn toy_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    use_toy_epochs(party, crate::ot::BATCH);
    sample_session(party, secret)
}

/// Some calls that both parties make, on inputs that are all the given secret.
pub type Script = fn(&mut Party<'_>, i32) -> Result<Vec<Tensor<Boolean>>>;

/// What the privacy tests look at, and what the pinned transcripts are of.
pub fn every_session() -> impl Iterator<Item = (Plan, Script)> {
    let by_ot = Plan { products: Some(Products::Ot), ..Plan::default() };
    let samples = plans_on_every_link().map(|plan| (plan, sample_session as Script));
    let toy = Plan { link: Link::WAN, ..Plan::default() };
    let by_lattice = Plan { products: Some(Products::Lattice), ..toy };
    let with_momentum = every_plan().chain([toy]).map(|plan| (plan, momentum_session as Script));
    let on_graphs = every_plan().chain([toy]).map(|plan| (plan, graph_session as Script));
    let precise = every_plan().chain([toy]).map(|plan| (plan, precise_session as Script));
    let parts = every_plan().chain([toy]).map(|plan| (plan, super::parts_session as Script));
    samples.chain(with_momentum).chain(on_graphs).chain(precise).chain(parts).chain([
        (toy, toy_session as Script),
        (by_lattice, split_session as Script),
        (by_ot, wide_session as Script),
    ])
}

/// Uses every sub-protocol: two steps of a network with every kind of layer, both kinds of
/// prediction, and products of rows that are one party's alone. Returns the state as it would be stored.
///
/// Every input is `secret`, and party 2's shares are zero, so that only the protocol's own masks
/// can make a message look random.
pub fn sample_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let network = Network::new("2C3-2R3-MP2-5FC", [4, 4, 1], Bounds::new(0, 127), 2)
        .expect("the network fits");
    let role = party.role();
    let model = Model::initial(network.clone(), 12, true, 1);
    let rows: Tensor<Plain> = Tensor::new([3, 4, 4, 1], network.input_bounds(), vec![secret; 48]);
    let labels: Tensor<Plain> = Tensor::new([3, 1, 1, 1], Bounds::BIT, vec![secret & 1; 3]);
    let mut trainer = Trainer::new(
        model.map(|_, tensor| tensor.public_share(role)),
        Recipe::new(Optimizer::AmsGrad),
    );
    let labels = labels.public_share(role);
    let first = trainer.ready(party, rows.public_share(role))?;
    let second = trainer.step_and_ready(party, first, &labels, 0, Some(rows.public_share(role)))?;
    trainer.step_and_ready(party, second.expect("it was asked for"), &labels, 1, None)?;
    trainer.model().quantize(party)?.scores(party, rows.public_share(role))?.argmax(party)?;

    let known = |tensor: &Tensor<Plain>, holder: Role| {
        if role == holder { tensor.clone() } else { Tensor::zeros(tensor.shape(), tensor.bounds()) }
    };
    let owned = model
        .map(|_, tensor| known(tensor, Role::First))
        .quantize(&mut Clear(Compute::PORTABLE))?;
    let mut scores = owned
        .held_by(Role::First)
        .scores(party, known(&rows, Role::Second).held_by(Role::Second))?;
    party.rerandomize(trainer.tensors_mut().chain([&mut scores]))?;
    party.open(&scores, Some(Role::Second))?;
    let geometry = Geometry { input: [3, 1, 1, 8], kernel: [1, 1], outputs: 2 };
    split_products(party, &geometry, Split::Columns(8), secret)?;
    Ok(trainer.tensors_mut().map(|tensor| tensor.clone()).collect())
}
