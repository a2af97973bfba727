//! Compressed streams, unpacked within a limit. The sizes that they declare may be false.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::budget::{Budget, MIB};
use super::guard::{caught, damaged};
use crate::event::draft::Invalid;
use crate::files::grid::out_of_memory;

/// A longer stream is measured before any more of it is kept, so that a bomb costs no memory.
const KEPT_UNMEASURED: usize = 32 * MIB;

#[derive(Debug, Clone, Copy)]
pub enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub fn unpack(self, bytes: &[u8], budget: &mut Budget) -> Result<Vec<u8>, Invalid> {
        match self {
            Self::Gzip => unpack("gzip", budget, |keep| keep(&mut MultiGzDecoder::new(bytes))),
            Self::Zstd => caught("zstd", || {
                unpack("zstd", budget, |keep| keep(&mut Frames { rest: bytes, frame: None }))
            }),
        }
    }
}

type Keep<'a> = &'a mut dyn FnMut(&mut dyn Read) -> io::Result<()>;

/// The whole of a stream, which `open` hands over from its start each time that it is called.
pub fn unpack(
    format: &str,
    budget: &mut Budget,
    mut open: impl FnMut(Keep) -> io::Result<()>,
) -> Result<Vec<u8>, Invalid> {
    let (mut bytes, mut beyond) = (Vec::new(), 0);
    let past_limit = budget.left() as u64 + 1;
    let measured = open(&mut |stream| {
        let mut stream = stream.take(past_limit);
        stream.by_ref().take(KEPT_UNMEASURED as u64).read_to_end(&mut bytes)?;
        beyond = io::copy(&mut stream, &mut io::sink())? as usize;
        Ok(())
    });
    let refusal = |error: io::Error| match error.kind() {
        io::ErrorKind::OutOfMemory => out_of_memory(),
        _ => damaged(format, error),
    };
    measured.map_err(refusal)?;
    let size = bytes.len() + beyond;
    budget.spend(size)?;
    if beyond > 0 {
        bytes.clear();
        bytes.try_reserve_exact(size).map_err(|_| out_of_memory())?;
        open(&mut |stream| stream.read_to_end(&mut bytes).map(drop)).map_err(refusal)?;
    }
    Ok(bytes)
}

/// A zstd stream's frames, one after the other. ruzstd reads one, and leaves its checksum to us.
struct Frames<'a> {
    rest: &'a [u8],
    frame: Option<StreamingDecoder<&'a [u8], FrameDecoder>>,
}

impl Read for Frames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(frame) = &mut self.frame {
                let length = frame.read(buffer)?;
                if length > 0 || buffer.is_empty() {
                    return Ok(length);
                }
                let stated = frame.decoder.get_checksum_from_data();
                if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
                    return Err(io::Error::other("the checksum does not match"));
                }
                self.rest = frame.get_ref();
                self.frame = None;
            }
            if self.rest.is_empty() {
                return Ok(0);
            }
            self.frame = Some(StreamingDecoder::new(self.rest).map_err(io::Error::other)?);
        }
    }
}
