//! A party's share of a model, and its weights going in and out.

use crate::handles::Handles;
use crate::model_options::QuotientModelOptions;
use crate::pointers::Foreign;
use crate::session::{QuotientSession, SESSIONS, Session};
use crate::shares::{Given, QuotientShares};
use crate::status::QuotientStatus::{self, QuotientInvalidArgument, QuotientWrongLength};
use crate::status::{Failure, Outcome, ensure, guarded};
use quotient_core::parts::{LoadModel, ToAdditive};
use quotient_core::{
    Boolean, Bounds, Clear, Compute, Kind, Model, Quantized, Recipe, Role, Shape, Trainer,
};

/// One party's share of a model, and of its optimizer's state. It outlives a session.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientModel {
    /// Never 0 once it is made.
    pub id: u64,
}

pub(crate) struct Shared {
    role: Role,
    recipe: Recipe,
    trainer: Trainer<Boolean>,
    /// A model of this one's form, against which rows are checked before anything is sent.
    pub(crate) blank: Quantized<Boolean>,
    /// What prediction needs of the weights as they stand, once it has been asked for.
    pub(crate) quantized: Option<Quantized<Boolean>>,
}

static MODELS: Handles<Shared> = Handles::new("model");

impl Shared {
    pub(crate) fn trainer(&self) -> &Trainer<Boolean> {
        &self.trainer
    }

    /// Lets `work` change the weights, which it must not do if it fails.
    pub(crate) fn change(
        &mut self,
        work: impl FnOnce(&mut Trainer<Boolean>) -> Outcome<()>,
    ) -> Outcome<()> {
        work(&mut self.trainer)?;
        self.quantized = None;
        Ok(())
    }
}

impl QuotientModel {
    pub(crate) fn with(
        self,
        session: QuotientSession,
        work: impl FnOnce(&mut Session, &mut Shared) -> Outcome<()>,
    ) -> Outcome<()> {
        SESSIONS.with(session.id, |session| {
            MODELS.with(self.id, |model| {
                ensure(
                    model.role == session.role(),
                    QuotientInvalidArgument,
                    "the model is the other role's share",
                )?;
                work(session, model)
            })
        })
    }
}

/// The shapes of `model`'s tensors, of which the caller has said that there are `count`.
pub(crate) fn shapes<K: Kind>(model: &Model<K>, count: usize) -> Outcome<Vec<Shape>> {
    match model.tensors() {
        all if all.len() == count => Ok(all.iter().map(|it| it.shape()).collect()),
        all => Err(Failure(
            QuotientWrongLength,
            format!("the model has {} tensors, not {count}", all.len()),
        )),
    }
}

/// Makes a share of the first weights, for the role of `session`. It sends nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_model_new(
    session: QuotientSession,
    options: *const QuotientModelOptions,
    model: *mut QuotientModel,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (model, (first, recipe)) = unsafe {
            (Foreign::one("model", model)?, Foreign::one("options", options)?.get().start()?)
        };
        let role = SESSIONS.with(session.id, |session| Ok(session.role()))?;
        let blank = first.quantize(&mut Clear(Compute::PORTABLE))?.held_by(role);
        let trainer = Trainer::new(first.map(|_, it| it.public_share(role)), recipe);
        model.set(
            0,
            QuotientModel {
                id: MODELS.add(Shared { role, recipe, trainer, blank, quantized: None }),
            },
        );
        Ok(())
    })
}

/// Frees a model.
#[unsafe(no_mangle)]
pub extern "C" fn quotient_model_free(model: QuotientModel) -> QuotientStatus {
    guarded(|| MODELS.remove(model.id))
}

/// The number of a model's tensors: each layer's weights, then any biases, then any means.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_model_tensor_count(
    model: QuotientModel,
    count: *mut usize,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let count = unsafe { Foreign::one("count", count) }?;
        count.set(0, MODELS.with(model.id, |it| Ok(it.trainer.model().tensors().len()))?);
        Ok(())
    })
}

/// Sets the shape, the bounds and `len` of each of a model's `count` tensors. It leaves the rest to you.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_model_describe(
    model: QuotientModel,
    tensors: *mut QuotientShares,
    count: usize,
) -> QuotientStatus {
    guarded(|| {
        MODELS.with(model.id, |shared| {
            shapes(shared.trainer.model(), count)?;
            // SAFETY: the header's rule for pointers.
            let tensors = unsafe { Foreign::many("tensors", tensors, count) }?;
            tensors.fill(tensors.items().zip(shared.trainer.model().tensors()).map(
                |(given, own)| {
                    let Bounds { min, max } = own.bounds();
                    QuotientShares { len: own.words().len(), shape: own.shape(), min, max, ..given }
                },
            ));
            Ok(())
        })
    })
}

/// Replaces a model's latent weights by these shares, and starts its optimizer afresh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_model_load(
    session: QuotientSession,
    model: QuotientModel,
    tensors: *const QuotientShares,
    count: usize,
) -> QuotientStatus {
    guarded(|| {
        model.with(session, |session, shared| {
            shapes(shared.trainer.model(), count)?;
            // SAFETY: the header's rule for pointers.
            let tensors = unsafe { Given::many("tensors", tensors, count) }?.read_all()?;
            let recipe = shared.recipe;
            shared.change(|trainer| {
                *trainer = Trainer::new(
                    session.perform(LoadModel::new(trainer.model(), &tensors)?)?,
                    recipe,
                );
                Ok(())
            })
        })
    })
}

/// Gives shares of a model's latent weights, in the ring of the first of `tensors`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_model_weights(
    session: QuotientSession,
    model: QuotientModel,
    tensors: *mut QuotientShares,
    count: usize,
) -> QuotientStatus {
    guarded(|| {
        model.with(session, |session, shared| {
            let shapes = shapes(shared.trainer.model(), count)?;
            // SAFETY: the header's rule for pointers.
            let tensors = unsafe { Given::many("tensors", tensors, count) }?;
            tensors.expect(tensors.ring(), shapes)?;
            tensors.write(
                &session
                    .perform(ToAdditive::new(shared.trainer.model().tensors(), tensors.ring())?)?,
            );
            Ok(())
        })
    })
}
