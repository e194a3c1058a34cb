//! Python's keyword arguments, as the library's options.

use crate::errors::misuse;
use crate::models::Schema;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};
use quotient_cli::{
    Backend, Control, JoinOptions, LearningOptions, Named, Peer, ProtocolOptions, ReadOptions,
    SchemaSource, WireOptions,
};
use std::path::PathBuf;
use std::time::Duration;

/// Fills the fields of `$options`, in turn, from the arguments that have their names.
macro_rules! fill {
    ($given:ident, $options:ident, [$($field:ident),+]) => {
        $($given.fill(stringify!($field), &mut $options.$field)?;)+
    };
}
pub(crate) use fill;

pub(crate) struct Options<'py> {
    /// The arguments that no option has taken yet. `None` is the same as leaving one out.
    left: Bound<'py, PyDict>,
    /// It hears the call's events.
    pub(crate) listener: Bound<'py, PyAny>,
}

impl<'py> FromPyObject<'_, 'py> for Options<'py> {
    type Error = PyErr;

    /// Copies the dictionary, since taking an option removes it.
    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (arguments, listener): (Bound<'py, PyDict>, _) = given.extract()?;
        Ok(Self { left: arguments.copy()?, listener })
    }
}

impl<'py> Options<'py> {
    pub(crate) fn misuse(&self, message: &str) -> PyErr {
        misuse(self.left.py(), message)
    }

    pub(crate) fn take<T: FromPyObjectOwned<'py>>(&mut self, name: &str) -> PyResult<Option<T>> {
        let value = self.left.call_method1("pop", (name, self.left.py().None()))?;
        let refusal = || self.misuse(&format!("{name} cannot be {value:?}"));
        (!value.is_none()).then(|| value.extract().map_err(|_| refusal())).transpose()
    }

    pub(crate) fn need<T: FromPyObjectOwned<'py>>(&mut self, name: &str) -> PyResult<T> {
        self.take(name)?.ok_or_else(|| self.misuse(&format!("{name} must be given")))
    }

    /// Leaves the `field` at its default, unless the argument is given.
    pub(crate) fn fill<T: FromPyObjectOwned<'py>>(
        &mut self,
        name: &str,
        field: &mut T,
    ) -> PyResult<()> {
        self.take(name)?.into_iter().for_each(|value| *field = value);
        Ok(())
    }

    pub(crate) fn fill_seconds(&mut self, name: &str, field: &mut Duration) -> PyResult<()> {
        if let Some(seconds) = self.take(name)? {
            *field = Duration::try_from_secs_f64(seconds)
                .map_err(|_| self.misuse(&format!("{name} cannot be {seconds} seconds")))?;
        }
        Ok(())
    }

    fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(word) = self.take::<Bound<'py, PyAny>>(name)?.map(|word| word.to_string()) else {
            return Ok(None);
        };
        let chosen = choices.iter().find(|(own, _)| *own == word).map(|&(_, choice)| Some(choice));
        chosen.ok_or_else(|| {
            let words = Vec::from_iter(choices.iter().map(|&(own, _)| own));
            self.misuse(&format!("{name} cannot be {word:?}: it is one of {}", words.join(", ")))
        })
    }

    pub(crate) fn word<T: Named>(&mut self, name: &str) -> PyResult<Option<T>> {
        self.choice(name, T::NAMES)
    }

    /// Fails if an argument that no option has taken is anything but `None` or `False`.
    pub(crate) fn finish(self) -> PyResult<()> {
        let is_off =
            |value: &Bound<'_, PyAny>| value.is_none() || value.is(PyBool::new(value.py(), false));
        match self.left.iter().find(|(_, value)| !is_off(value)) {
            Some((name, _)) => Err(self.misuse(&format!("{name} does not apply to this call"))),
            None => Ok(()),
        }
    }

    pub(crate) fn control(&mut self) -> PyResult<Control> {
        let backends =
            Vec::from_iter(Backend::available().map(|backend| (backend.name(), backend)));
        let mut control = Control::default();
        control.threads = self.take("threads")?;
        control.kernels = self.choice("kernels", &backends)?;
        Ok(control)
    }

    pub(crate) fn reading(&mut self) -> PyResult<ReadOptions> {
        let mut reading = ReadOptions::default();
        fill!(self, reading, [label, ignore, categorical, numeric, pool_rare, bins, wide, input]);
        reading.scaling = self.word("scaling")?;
        Ok(reading)
    }

    pub(crate) fn schema(&mut self) -> PyResult<Option<SchemaSource>> {
        self.take::<Bound<'py, PyAny>>("schema")?.map(|schema| Schema::source(&schema)).transpose()
    }

    pub(crate) fn learning(&mut self) -> PyResult<LearningOptions> {
        let mut learning = LearningOptions::default();
        learning.recipe = self.word("recipe")?;
        fill!(self, learning, [regression, net, epochs, steps, batch, seed]);
        learning.optimizer = self.word("optimizer")?;
        learning.rate = self.take("rate")?;
        learning.loss = self.word("loss")?;
        fill!(self, learning, [weight_bits, no_bias, decay, centre]);
        learning.augment = self.word("augment")?;
        self.fill("class_weight", &mut learning.class_weights)?;
        learning.init = self.take("init")?;
        Ok(learning)
    }

    pub(crate) fn protocol(&mut self) -> PyResult<ProtocolOptions> {
        let mut protocol = ProtocolOptions::default();
        protocol.circuits = self.word("circuits")?;
        protocol.products = self.word("products")?;
        protocol.ots = self.word("ots")?;
        protocol.link = self.word("link")?;
        Ok(protocol.with_link_figures(self.take("round_trip")?, self.take("bandwidth")?))
    }

    pub(crate) fn join(&mut self) -> PyResult<JoinOptions> {
        let mut join = JoinOptions::default();
        fill!(self, join, [exact_ids, trim_zeros, repeated_ids, by_position]);
        Ok(join)
    }

    pub(crate) fn wire(&mut self) -> PyResult<WireOptions> {
        let mut wire = WireOptions::default();
        fill!(self, wire, [connections, emulate]);
        Ok(wire)
    }

    /// From the fields of a Python `Peer`.
    pub(crate) fn peer(&mut self) -> PyResult<Peer> {
        let key: PathBuf = self.need("key")?;
        let public: PathBuf = self.need("peer")?;
        let mut peer = match self.take::<String>("listen")? {
            Some(address) => Peer::listen(&address, key, public),
            None => Peer::connect(&self.need::<String>("connect")?, key, public),
        };
        self.fill_seconds("timeout", &mut peer.timeout)?;
        self.fill_seconds("wait", &mut peer.wait)?;
        peer.wire = self.wire()?;
        peer.proxy = self.proxy()?;
        Ok(peer)
    }

    pub(crate) fn proxy(&mut self) -> PyResult<Option<quotient_cli::Proxy>> {
        let url = self.take::<String>("proxy")?;
        let refusal = |why: quotient_cli::NetError| self.misuse(&why.to_string());
        url.map(|url| url.parse()).transpose().map_err(refusal)
    }
}
