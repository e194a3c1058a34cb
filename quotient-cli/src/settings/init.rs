//! A model that is given whole or as a share, such as the one that `--init` starts a run from.

use crate::files::{ShareFile, TrainedModel};
use crate::schema::Schema;
use crate::{Result, text};
use quotient_core::{Boolean, Model, Network, Plain, Role};
use std::path::Path;

pub(crate) enum InitialWeights {
    Whole(Model<Plain>),
    Share(Role, Model<Boolean>),
}

pub(crate) struct Init {
    /// The file's name, for messages.
    pub(crate) name: String,
    /// What the parties compare: a whole model's hash, or the id of a pair of shares.
    pub(crate) identity: String,
    pub(crate) schema: Schema,
    pub(crate) weights: InitialWeights,
}

impl Init {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if ShareFile::is_at(path) {
            let file = ShareFile::open(path)?;
            let weights = InitialWeights::Share(file.header.role(), file.model()?);
            let identity = format!("a share of the pair {}", file.header.id);
            return Ok(Self { name, identity, schema: file.header.schema, weights });
        }
        let whole = TrainedModel::load(path)?;
        let model = whole.trained("be trained further, or run on two owners' rows");
        let (model, schema) = (model.map_err(|why| why.in_file(&name))?.clone(), whole.schema);
        let identity = format!("the weights {}", text::hex(&model.weights_sha256()));
        Ok(Self { name, identity, schema, weights: InitialWeights::Whole(model) })
    }

    /// The network, the width of its latent weights, and whether it has biases.
    pub(crate) fn shape(&self) -> (&Network, u32, bool) {
        match &self.weights {
            InitialWeights::Whole(model) => {
                (model.network(), model.weight_bits(), model.has_bias())
            }
            InitialWeights::Share(_, model) => {
                (model.network(), model.weight_bits(), model.has_bias())
            }
        }
    }

    /// The party whose share it is, if it is one.
    pub(crate) fn role(&self) -> Option<Role> {
        match self.weights {
            InitialWeights::Whole(_) => None,
            InitialWeights::Share(role, _) => Some(role),
        }
    }

    /// Its weights as the party of this `role` computes with them.
    pub(crate) fn share_for(&self, role: Role) -> Model<Boolean> {
        match &self.weights {
            InitialWeights::Whole(model) => model.map(|_, tensor| tensor.public_share(role)),
            InitialWeights::Share(_, share) => share.clone(),
        }
    }

    /// The hash of its weights, if it is whole.
    pub(crate) fn weights_sha256(&self) -> Option<String> {
        let InitialWeights::Whole(model) = &self.weights else { return None };
        Some(text::hex(&model.weights_sha256()))
    }

    /// Checks that it suits rows under `schema`. `party` is this party's role, or `None` if there
    /// is no peer.
    pub(crate) fn check_suits(&self, schema: &Schema, party: Option<Role>) -> Result<()> {
        let name = &self.name;
        if let InitialWeights::Share(role, _) = self.weights {
            ensure!(
                party.is_some(),
                Usage,
                "--init {name} is a share of a model, which needs shares of rows, or a peer; `quotient reveal` joins it"
            );
            ensure!(
                party == Some(role),
                Input,
                "--init {name} is party {}'s share, and the shares of rows are not",
                role as u8 + 1
            );
        }
        ensure!(
            self.schema == *schema,
            Input,
            "--init {name} was trained under another schema than the rows have ({} and {})",
            text::brief(&self.schema.sha256()),
            text::brief(&schema.sha256())
        );
        Ok(())
    }
}
