//! The lengths of messages follow from shapes alone, and their bytes from fresh secrets.

use quotient_core::testing::{Dice, on_both_ends};
use quotient_core::*;

const SIGNED: Bounds = Bounds::around_zero(127);
const SHAPE: Shape = [37, 1, 1, 21];
const BACK_ENDS: [Circuits; 2] = [Circuits::Gmw, Circuits::Garbled];

/// What each party receives in two steps of training and a prediction.
fn transcripts(
    circuits: Circuits,
    rows: &Tensor<Plain>,
    data: u64,
    secret: u8,
) -> [Vec<Vec<u8>>; 2] {
    let mut plan = Plan::default();
    plan.circuits = Some(circuits);
    let network = Network::new("13FC-5FC", [1, 1, 21], SIGNED, 3).unwrap();
    let initial = Model::initial(network.clone(), 12, true, 7);
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let seed = [2 * secret + role as u8; 32];
        let mut party = Party::connect(role, plan, &mut channel, Compute::PORTABLE, seed).unwrap();
        let mut dice = Dice(data);
        let labels = dice.tensor([SHAPE[0], 1, 1, 1], network.label_bounds());
        let [rows, labels] = [rows, &labels].map(|tensor| dice.share(tensor, role));
        let model = initial.map(|_, tensor| party.public(tensor.clone()));
        let mut trainer = Trainer::new(model, Recipe::new(Optimizer::AmsGrad));
        for _ in 0..2 {
            trainer.step(&mut party, rows.clone(), &labels, 0).unwrap();
        }
        let quantized = trainer.model().quantize(&mut party).unwrap();
        quantized.scores(&mut party, rows).unwrap().argmax(&mut party).unwrap();
        drop(party);
        let received = channel.received.unwrap();
        assert!(received.iter().filter(|message| !message.is_empty()).count() > 20);
        received
    })
}

#[test]
fn data_sets_of_one_shape_give_messages_of_the_same_lengths() {
    for circuits in BACK_ENDS {
        let lengths = |rows: &Tensor<Plain>, data| {
            transcripts(circuits, rows, data, data as u8)
                .map(|messages| messages.iter().map(Vec::len).collect::<Vec<_>>())
        };
        let expected = lengths(&Dice(1).tensor(SHAPE, SIGNED), 1);
        let saturated = Tensor::new(SHAPE, SIGNED, vec![-127; SHAPE.iter().product()]);
        let others = [Dice(2).tensor(SHAPE, SIGNED), Tensor::zeros(SHAPE, SIGNED), saturated];
        for (data, rows) in (2..).zip(&others) {
            assert_eq!(lengths(rows, data), expected, "data set {data} under {circuits:?}");
        }
    }
}

#[test]
fn other_secret_seeds_change_every_message() {
    let rows = Dice(1).tensor(SHAPE, SIGNED);
    for circuits in BACK_ENDS {
        let [one, again, other] = [1, 1, 2].map(|secret| transcripts(circuits, &rows, 1, secret));
        assert!(one == again, "the secret seed must be the only source of difference");
        for (one, other) in one.iter().zip(&other) {
            assert_eq!(one.len(), other.len());
            for (index, (one, other)) in one.iter().zip(other).enumerate() {
                assert!(one.is_empty() || one != other, "message {index} under {circuits:?}");
            }
        }
    }
}
