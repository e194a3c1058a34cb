//! A session of every part.

use crate::parts::*;
use crate::program::join;
use crate::{
    Boolean, Bounds, Model, Network, Optimizer, Party, Recipe, Result, Role, Shape, Tensor, Trainer,
};
use alloc::{boxed::Box, vec, vec::Vec};

/// Uses every part, on values that are all this secret. Party 2's shares are zero, so that only the
/// protocols' own masks can make a message or a result look random.
pub struct EveryPart(pub i32);

impl Part for EveryPart {
    type Output = Vec<Shares>;

    fn run<'p>(self, party: &'p Party<'_>) -> Running<'p, Vec<Shares>>
    where
        Self: 'p,
    {
        let (role, bytes) = (party.role(), Bounds::around_zero(127));
        let shares = move |ring: Ring, shape: Shape, bounds: Bounds| {
            let word = if role == Role::First { i64::from(self.0) & bounds.max } else { 0 };
            Shares::new(ring, shape, bounds, vec![word as u64; shape.iter().product()])
        };
        Box::pin(async move {
            let x = shares(Ring::Bits64, [8, 4, 4, 2], bytes)?;
            let kernel = shares(Ring::Bits32, [4, 3, 3, 2], bytes)?;
            let product = Convolve::new(&x, &kernel, [2, 2], [[1, 1]; 2], 3)?;
            let ((product, relu), (less, floor)) =
                ((product, Relu::new(&x)), (Less::new(&x, &x)?, Truncate::new(&x, 2)?))
                    .run(party)
                    .await?;
            let ots = async {
                match role {
                    Role::First => (RandomOts::send(700), CorrelatedOts::receive(700))
                        .run(party)
                        .await
                        .map(drop),
                    Role::Second => (RandomOts::receive(700), CorrelatedOts::send(700))
                        .run(party)
                        .await
                        .map(drop),
                }
            };

            let network = Network::new("8FC", [4, 4, 2], bytes, 2).expect("the network fits");
            let labels = shares(Ring::Bits32, [8, 1, 1, 1], Bounds::BIT)?;
            let model = Model::initial(network, 12, true, 1).map(|_, it| it.public_share(role));
            let mut trainer = Trainer::new(model, Recipe::new(Optimizer::Sgd));
            join(Step::new(&mut trainer, &x, &labels, 0)?.run(party), ots).await?;
            let gradients = FindGradients::new(&trainer, &x, &labels)?.run(party).await?;
            ApplyGradients::new(&mut trainer, &gradients, 0)?.run(party).await?;
            let mut all =
                ToAdditive::new(trainer.model().tensors(), Ring::Bits64)?.run(party).await?;
            let model = LoadModel::new(trainer.model(), &all)?.run(party).await?;
            let quantized = Quantize::new(&model).run(party).await?;
            all.push(Predict::scores(&quantized, &x)?.run(party).await?);
            all.extend(gradients.into_iter().chain([product, relu, less, floor]));
            Ok(all)
        })
    }
}

/// [`EveryPart`], with each half of a word of its results as a word of a tensor.
pub(super) fn parts_session(party: &mut Party<'_>, secret: i32) -> Result<Vec<Tensor<Boolean>>> {
    let halves = |shares: Shares| {
        let words: Vec<i32> = bytemuck::cast_slice(shares.words()).into();
        Tensor::new([1, 1, 1, words.len()], Bounds::BIT, words)
    };
    Ok(party.perform(EveryPart(secret))?.into_iter().map(halves).collect())
}
