//! The host's stream, which may move fewer bytes than asked, and one in memory for the framework,
//! which expects all at once.

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom, Write};

use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode_::{
    kIBSeekCur, kIBSeekEnd,
};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class as ComClass, ComRef, ComWrapper};

use super::process::host_count;
use crate::host::channels::host_slice;
use crate::host::state::moved_bytes;

pub struct HostStream<'a>(pub ComRef<'a, IBStream>);

impl Read for HostStream<'_> {
    /// Hosts differ on the result of a short read, so only the count is believed.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        // SAFETY: the buffer is as long as stated, since no state is as long as `int32` counts.
        unsafe {
            self.0.read(
                buffer.as_mut_ptr().cast(),
                buffer.len() as int32,
                &mut count,
            )
        };
        moved_bytes(count.into(), buffer.len())
    }
}

impl Write for HostStream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut count = 0;
        // SAFETY: as for `read`, and the host only reads the bytes.
        unsafe {
            self.0.write(
                bytes.as_ptr().cast_mut().cast(),
                bytes.len() as int32,
                &mut count,
            )
        };
        moved_bytes(count.into(), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs `call` on a stream that starts out with `bytes`. Returns them as it leaves them, if it
/// succeeds.
pub fn in_memory(bytes: Vec<u8>, call: impl FnOnce(*mut IBStream) -> tresult) -> Option<Vec<u8>> {
    let stream = ComWrapper::new(MemoryStream(RefCell::new(Cursor::new(bytes))));
    let result = call(stream.as_com_ref::<IBStream>()?.as_ptr());
    (result == kResultOk).then(|| stream.0.take().into_inner())
}

struct MemoryStream(RefCell<Cursor<Vec<u8>>>);

impl ComClass for MemoryStream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for MemoryStream {
    unsafe fn read(&self, buffer: *mut c_void, size: int32, out: *mut int32) -> tresult {
        let mut cursor = self.0.borrow_mut();
        let unread = cursor.fill_buf().unwrap_or_default();
        let count = unread.len().min(host_count(size));
        // SAFETY: the framework passes room for `size` bytes.
        unsafe { buffer.cast::<u8>().copy_from(unread.as_ptr(), count) };
        cursor.consume(count);
        // SAFETY: the framework passes null or one of its variables.
        unsafe { reply(out, Ok(count as int32)) }
    }

    unsafe fn write(&self, buffer: *mut c_void, size: int32, out: *mut int32) -> tresult {
        // SAFETY: the framework passes `size` bytes, and null or one of its variables.
        unsafe {
            let bytes = host_slice(buffer.cast(), host_count(size));
            reply(out, self.0.borrow_mut().write_all(bytes).map(|()| size))
        }
    }

    unsafe fn seek(&self, offset: int64, mode: int32, out: *mut int64) -> tresult {
        let target = match mode {
            _ if mode == kIBSeekCur as int32 => SeekFrom::Current(offset),
            _ if mode == kIBSeekEnd as int32 => SeekFrom::End(offset),
            _ => SeekFrom::Start(offset as u64),
        };
        let position = self.0.borrow_mut().seek(target);
        // SAFETY: the framework passes null or one of its variables.
        unsafe { reply(out, position.map(|position| position as int64)) }
    }

    unsafe fn tell(&self, out: *mut int64) -> tresult {
        // SAFETY: the caller's argument goes on unchanged.
        unsafe { self.seek(0, kIBSeekCur as int32, out) }
    }
}

/// # Safety
///
/// `out` must be null or valid.
unsafe fn reply<T>(out: *mut T, value: io::Result<T>) -> tresult {
    let Ok(value) = value else {
        return kResultFalse;
    };
    if !out.is_null() {
        // SAFETY: by the caller's promise.
        unsafe { out.write(value) };
    }
    kResultOk
}
