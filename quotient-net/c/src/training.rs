//! Training and prediction on shares.

use crate::model::{QuotientModel, shapes};
use crate::session::QuotientSession;
use crate::shares::{Given, QuotientShares};
use crate::status::{QuotientStatus, guarded};
use quotient_core::parts::{ApplyGradients, FindGradients, Predict, Quantize, Step};

/// Trains on one batch, which has a label for each row. The learning rate is halved so many times, up to
/// 8. If it fails, the model is as it was, though the peer's may be a step further.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_step(
    session: QuotientSession,
    model: QuotientModel,
    rows: *const QuotientShares,
    labels: *const QuotientShares,
    halvings: u32,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (rows, labels) =
            unsafe { (Given::one("rows", rows)?.read()?, Given::one("labels", labels)?.read()?) };
        model.with(session, |session, shared| {
            shared.change(|trainer| session.perform(Step::new(trainer, &rows, &labels, halvings)?))
        })
    })
}

/// The first half of a step: the exact gradient of each of the model's `count` tensors, summed over the
/// batch. Keep them shared, since they can give away the rows. A convolution's may need 64 bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_gradients(
    session: QuotientSession,
    model: QuotientModel,
    rows: *const QuotientShares,
    labels: *const QuotientShares,
    gradients: *mut QuotientShares,
    count: usize,
) -> QuotientStatus {
    guarded(|| {
        model.with(session, |session, shared| {
            let shapes = shapes(shared.trainer().model(), count)?;
            // SAFETY: the header's rule for pointers.
            let (rows, labels, gradients) = unsafe {
                (
                    Given::one("rows", rows)?.read()?,
                    Given::one("labels", labels)?.read()?,
                    Given::many("gradients", gradients, count)?,
                )
            };
            gradients.expect(rows.ring(), shapes)?;
            gradients.write(&session.perform(FindGradients::new(
                shared.trainer(),
                &rows,
                &labels,
            )?)?);
            Ok(())
        })
    })
}

/// The second half of a step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_apply_gradients(
    session: QuotientSession,
    model: QuotientModel,
    gradients: *const QuotientShares,
    count: usize,
    halvings: u32,
) -> QuotientStatus {
    guarded(|| {
        model.with(session, |session, shared| {
            shapes(shared.trainer().model(), count)?;
            // SAFETY: the header's rule for pointers.
            let gradients = unsafe { Given::many("gradients", gradients, count) }?.read_all()?;
            shared.change(|trainer| {
                session.perform(ApplyGradients::new(trainer, &gradients, halvings)?)
            })
        })
    })
}

/// Each row's class, or if it `wants_scores` the last layer's sums. Those are one for each class, but one
/// in all for a number, and for two classes under the logistic loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_predict(
    session: QuotientSession,
    model: QuotientModel,
    rows: *const QuotientShares,
    wants_scores: bool,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (rows, result) =
            unsafe { (Given::one("rows", rows)?.read()?, Given::one("result", result)?) };
        model.with(session, |session, shared| {
            let predict = if wants_scores { Predict::scores } else { Predict::classes };
            result.expect(rows.ring(), [predict(&shared.blank, &rows)?.shape()])?;
            let quantized = match shared.quantized.take() {
                Some(kept) => kept,
                None => session.perform(Quantize::new(shared.trainer().model()))?,
            };
            let quantized = shared.quantized.insert(quantized);
            result.write(&[session.perform(predict(quantized, &rows)?)?]);
            Ok(())
        })
    })
}
