//! An array on the heap that serde can handle at any length.

use std::ops::{Deref, DerefMut};

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

/// Exactly `N` items. Saved state of another length is refused, so indexing cannot fail later.
#[derive(Clone, Serialize)]
pub struct Fixed<T, const N: usize>(Box<[T]>);

impl<T: Clone + Default, const N: usize> Default for Fixed<T, N> {
    fn default() -> Self {
        Self(vec![T::default(); N].into())
    }
}

impl<'de, T: Deserialize<'de>, const N: usize> Deserialize<'de> for Fixed<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = Box::<[T]>::deserialize(deserializer)?;
        if items.len() == N {
            Ok(Self(items))
        } else {
            Err(D::Error::invalid_length(items.len(), &"a full table"))
        }
    }
}

impl<T, const N: usize> Deref for Fixed<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, const N: usize> DerefMut for Fixed<T, N> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
