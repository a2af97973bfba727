//! How far a file may grow as it is unpacked.

use crate::event::draft::Invalid;

pub const MIB: usize = 1 << 20;
/// Ten million rows of 200 bytes.
pub const MOST_UNPACKED: usize = 2048 * MIB;

#[derive(Debug, Clone, Copy)]
pub struct Budget {
    allowance: usize,
    pub spent: usize,
    remedy: &'static str,
}

impl Budget {
    /// Real tables unpack to between 3 and 50 times their size, and deflate can reach 1,000.
    pub fn for_file(size: usize) -> Self {
        let allowance = size.saturating_mul(200).clamp(16 * MIB, MOST_UNPACKED);
        Self { allowance, spent: 0, remedy: " for a file of its size; unpack it yourself" }
    }

    /// The most is room for Excel's 1,048,576 rows with about ten columns.
    pub fn for_workbook(size: usize) -> Self {
        let allowance = size.saturating_mul(100).clamp(16 * MIB, 512 * MIB);
        Self { allowance, spent: 0, remedy: " for a workbook of its size; save the sheet as CSV" }
    }

    /// Parquet's encodings shrink a sorted table without bound, so its size alone tells too little.
    pub fn for_parquet(allowance: usize) -> Self {
        Self { allowance, spent: 0, remedy: "; export fewer columns, or in smaller pages" }
    }

    pub fn left(&self) -> usize {
        self.allowance.saturating_sub(self.spent)
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), Invalid> {
        self.spent = self.spent.saturating_add(bytes);
        if self.spent <= self.allowance {
            return Ok(());
        }
        let (limit, remedy) = (self.allowance / MIB, self.remedy);
        Err(Invalid(format!("the file unpacks to more than the limit of {limit} MiB{remedy}")))
    }
}
