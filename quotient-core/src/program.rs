//! Programs of your own, which run in the clear or between two parties, with the same result.
//!
//! A program is an `async` function of a [`Driver`], which has every operation. What it [joins](join)
//! shares its rounds. [`Engine::execute`](crate::Engine::execute) runs it to its end.
//!
//! ```
//! use quotient_core::program::{Argument, DriverOf, Program};
//! use quotient_core::{Bounds, Clear, Compute, Engine, Result, Tensor};
//!
//! /// For each channel, whether its sum over the rows is above 100.
//! struct IsLarge<K>(Tensor<K>);
//!
//! impl<E: Engine> Program<E> for IsLarge<E::Kind> {
//!     type Output = Tensor<E::Kind>;
//!
//!     async fn run(self, driver: &impl DriverOf<E>) -> Result<Self::Output> {
//!         let rows = driver.to_additive(&[(&self.0, 16)]).await?.remove(0);
//!         // Linear operations on additive tensors send nothing.
//!         let sums = driver.locally(|compute| rows.channel_sums(compute))?;
//!         let is_large = driver.map([Argument::Additive(&sums)], |f, [sum]| {
//!             let limit = f.constant(100);
//!             f.greater(sum, limit)
//!         });
//!         is_large.await
//!     }
//! }
//!
//! let rows = Tensor::new([2, 1, 1, 2], Bounds::new(0, 127), vec![70, 20, 40, 60]);
//! assert_eq!(Clear(Compute::PORTABLE).execute(IsLarge(rows))?.words(), [1, 0]);
//! # Ok::<(), quotient_core::Error>(())
//! ```

pub use crate::engine::{
    Argument, Divided, Division, Driver, DriverOf, Mapping, Program, Tensors, Upcoming,
};
pub use crate::session::{Urgency, join, join_all};
