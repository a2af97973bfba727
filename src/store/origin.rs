//! The source of a message, which is part of its identity.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Where a message came from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "source", rename_all = "snake_case")]
pub enum Origin {
    Kafka {
        #[schema(value_type = String)]
        topic: CompactString,
        partition: i32,
        offset: i64,
        /// Milliseconds since 1970.
        timestamp: i64,
    },
    Http {
        /// How many identical events came before it in its request.
        rank: u32,
    },
}
