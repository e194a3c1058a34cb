//! The same training without cryptography, against which a caller can check its own use of shares.

use crate::handles::Handles;
use crate::model::shapes;
use crate::model_options::QuotientModelOptions;
use crate::pointers::Foreign;
use crate::shares::{Given, QuotientShares};
use crate::status::QuotientStatus::{self, QuotientInvalidArgument};
use crate::status::{Outcome, ensure, guarded};
use quotient_core::parts::{Ring, Shares};
use quotient_core::{Bounds, Clear, Compute, Optimizer, Plain, Recipe, Shape, Tensor, Trainer};
use quotient_simd::Backend;

const MOST_HALVINGS: u32 = 8;

/// A whole model, which gives the bits that a shared one does. Its functions take and give the values
/// themselves as words, and need no peer.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientClearModel {
    /// Never 0 once it is made.
    pub id: u64,
}

static MODELS: Handles<(Trainer<Plain>, Recipe)> = Handles::new("clear model");

fn engine() -> Clear<'static> {
    Clear(Compute::serial(Backend::fastest().kernels()))
}

/// The words of `given`, which must have this `shape` and lie within these `bounds`.
fn values(given: &Shares, shape: Shape, bounds: Bounds) -> Outcome<Tensor<Plain>> {
    let zeros = Shares::new(
        given.ring(),
        given.shape(),
        given.bounds(),
        given.words().iter().map(|_| 0u64),
    )?;
    let values = Vec::from_iter(given.join(&zeros).values());
    let fits = given.shape() == shape && values.iter().all(|&value| bounds.contains(value));
    ensure(
        fits,
        QuotientInvalidArgument,
        "rows and labels must have the network's shapes, and lie within its bounds",
    )?;
    Ok(Tensor::of_values(shape, bounds, &values))
}

fn rows_of(trainer: &Trainer<Plain>, rows: &Shares) -> Outcome<Tensor<Plain>> {
    let network = trainer.model().network();
    let [height, width, channels] = network.input();
    values(rows, [rows.shape()[0], height, width, channels], network.input_bounds())
}

fn write(results: &Given<'_>, ring: Ring, tensors: &[Tensor<Plain>]) -> Outcome<()> {
    results.expect(ring, tensors.iter().map(Tensor::shape))?;
    let words = |it: &Tensor<Plain>| {
        Shares::new(ring, it.shape(), it.bounds(), it.values().map(i64::cast_unsigned))
    };
    results.write(&tensors.iter().map(words).collect::<Result<Vec<_>, _>>()?);
    Ok(())
}

/// As `quotient_model_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_clear_new(
    options: *const QuotientModelOptions,
    model: *mut QuotientClearModel,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (model, (first, recipe)) = unsafe {
            (Foreign::one("model", model)?, Foreign::one("options", options)?.get().start()?)
        };
        model.set(0, QuotientClearModel { id: MODELS.add((Trainer::new(first, recipe), recipe)) });
        Ok(())
    })
}

/// Frees a clear model.
#[unsafe(no_mangle)]
pub extern "C" fn quotient_clear_free(model: QuotientClearModel) -> QuotientStatus {
    guarded(|| MODELS.remove(model.id))
}

/// As `quotient_step`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_clear_step(
    model: QuotientClearModel,
    rows: *const QuotientShares,
    labels: *const QuotientShares,
    halvings: u32,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (rows, labels) =
            unsafe { (Given::one("rows", rows)?.read()?, Given::one("labels", labels)?.read()?) };
        MODELS.with(model.id, |(trainer, recipe)| {
            let count = rows.shape()[0];
            let labels =
                values(&labels, [count, 1, 1, 1], trainer.model().network().label_bounds())?;
            let is_within_batch =
                recipe.optimizer != Optimizer::Momentum || count as u64 <= recipe.batch;
            ensure(
                is_within_batch && halvings <= MOST_HALVINGS,
                QuotientInvalidArgument,
                "there are too many rows for momentum's batch, or too many halvings",
            )?;
            let rows = rows_of(trainer, &rows)?;
            Ok(trainer.step(&mut engine(), rows, &labels, halvings)?)
        })
    })
}

/// As `quotient_model_weights`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_clear_weights(
    model: QuotientClearModel,
    tensors: *mut QuotientShares,
    count: usize,
) -> QuotientStatus {
    guarded(|| {
        MODELS.with(model.id, |(trainer, _)| {
            shapes(trainer.model(), count)?;
            // SAFETY: the header's rule for pointers.
            let tensors = unsafe { Given::many("tensors", tensors, count) }?;
            write(&tensors, tensors.ring(), trainer.model().tensors())
        })
    })
}

/// As `quotient_predict`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_clear_predict(
    model: QuotientClearModel,
    rows: *const QuotientShares,
    wants_scores: bool,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (rows, result) =
            unsafe { (Given::one("rows", rows)?.read()?, Given::one("result", result)?) };
        MODELS.with(model.id, |(trainer, _)| {
            let (engine, values) = (&mut engine(), rows_of(trainer, &rows)?);
            let quantized = trainer.model().quantize(engine)?;
            let answers = if wants_scores {
                quantized.scores(engine, values)?
            } else {
                quantized.predict(engine, values)?
            };
            write(&result, rows.ring(), &[answers])
        })
    })
}
