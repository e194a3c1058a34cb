//! What a release offered stays as it is. Pins may be added here, but never changed.

mod transcript;
mod weights;
