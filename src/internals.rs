//! The private modules, for this project's benchmarks and fuzz targets. Any release may change them.

pub mod event {
    pub use crate::event::*;
}

#[cfg(feature = "files")]
pub mod files {
    pub use crate::files::*;
}

pub mod policy {
    pub use crate::policy::*;
}

pub mod stats {
    pub use crate::stats::*;
}

pub mod study {
    pub use crate::study::*;
}
