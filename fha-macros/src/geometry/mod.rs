//! Exact geometry of sets that are cut out by affine conditions and switch values.

mod affine;
mod polyhedron;
mod region;
mod simplex;

pub use affine::{Affine, Coordinates, Relation, Row};
pub use polyhedron::{Face, Geometry, closure};
pub use region::{Cell, Pattern, Region};
