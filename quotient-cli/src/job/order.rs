//! The options of a run, and the checks that every way to train makes once it knows its rows.

use super::checkpoint::Checkpoints;
use crate::cost::{Place, check_fits, tell_if_long};
use crate::metrics::Testing;
use crate::schema::Medium;
use crate::settings::init::Init;
use crate::settings::learning::LearningOptions;
use crate::settings::problem::Problem;
use crate::settings::protocol::Choices;
use crate::settings::settled::{Hardware, Settings};
use crate::{Control, Result, Schema};
use quotient_core::Role;
use std::path::Path;
use std::sync::Arc;

/// What the user has asked for, whatever the rows.
pub(crate) struct Order {
    pub(crate) learning: LearningOptions,
    pub(crate) init: Option<Arc<Init>>,
    pub(crate) choices: Choices,
    hardware: Hardware,
    profile: bool,
    testing: Option<Testing>,
    /// Whether a checkpoint is to be resumed that pictures' own defaults did not make.
    ignores_pictures: bool,
}

impl Order {
    pub(crate) fn new(
        learning: &LearningOptions,
        choices: Choices,
        hardware: Hardware,
        profile: bool,
        testing: Option<Testing>,
    ) -> Result<Self> {
        Ok(Self {
            learning: learning.clone(),
            init: learning.load_init()?,
            choices,
            hardware,
            profile,
            testing,
            ignores_pictures: false,
        })
    }

    /// For the party of this `role`, whose run may resume from a `folder` of checkpoints. Colour
    /// arrays once had the defaults of any other rows, and a run that began so must end so.
    pub(crate) fn resuming(self, folder: Option<&Path>, role: Role) -> Self {
        Self {
            ignores_pictures: folder.is_some_and(|it| Checkpoints::lack_momentum(it, role)),
            ..self
        }
    }

    /// Checks that any model to start from suits rows under `schema`.
    pub(crate) fn check_init(&self, schema: &Schema, place: Place) -> Result<()> {
        let role = if let Place::OneParty(role) = place { Some(role) } else { None };
        self.init.iter().try_for_each(|init| init.check_suits(schema, role))
    }

    /// The settings for so many `rows`.
    pub(crate) fn settings(&self, schema: &Schema, rows: u64) -> Result<Settings> {
        let mut problem = Problem::of(schema, rows, self.init.as_ref());
        if self.ignores_pictures && problem.medium == Medium::Array {
            problem.medium = Medium::Table;
        }
        let settings = self.learning.settings(problem, self.choices.plan())?;
        Settings { profile: self.profile, testing: self.testing, ..settings }.on(self.hardware)
    }

    /// The [`settings`](Self::settings), if a run with them can be made in this `place`.
    pub(crate) fn settle(&self, schema: &Schema, rows: u64, place: Place) -> Result<Settings> {
        self.check_init(schema, place)?;
        let settings = self.settings(schema, rows)?;
        let mut least = settings.clone();
        if let Place::OneParty(_) = place {
            // The peer and the link may leave the batch in one part.
            least.plan.cores = 1;
        }
        check_fits(&least, place)?;
        Ok(settings)
    }

    /// Tells the user what is about to be trained, and what a long secure run will cost.
    pub(crate) fn announce(
        &self,
        settings: &Settings,
        place: Place,
        control: &Control,
    ) -> Result<()> {
        control.tell_all(settings.summary());
        match place {
            Place::Clear => Ok(()),
            _ => tell_if_long(settings, self.choices.link(), control),
        }
    }
}
