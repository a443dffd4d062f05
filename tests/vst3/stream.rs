//! A VST3 stream in memory, for saved states. Like a pipe, it moves few bytes at a time.
#![allow(non_snake_case, reason = "the format fixes the names")]

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::slice;

use vst3::Class;
use vst3::Steinberg::IBStream_::IStreamSeekMode;
use vst3::Steinberg::IBStream_::IStreamSeekMode_::{kIBSeekCur, kIBSeekEnd, kIBSeekSet};
use vst3::Steinberg::{IBStream, IBStreamTrait, int32, int64, kResultOk, tresult};

const MOST_BYTES_AT_ONCE: int32 = 100;

pub struct Stream {
    /// It takes no more bytes than this, like a disk that fills up.
    pub room_bytes: usize,
    cursor: RefCell<Cursor<Vec<u8>>>,
}

impl Stream {
    pub fn new(bytes: &[u8]) -> Self {
        Self {
            room_bytes: usize::MAX,
            cursor: RefCell::new(Cursor::new(bytes.to_vec())),
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.cursor.borrow().get_ref().clone()
    }
}

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, size: int32, read_size: *mut int32) -> tresult {
        // The plugin's buffer may be uninitialised, so no slice is made of it.
        let mut bytes = vec![0; size.min(MOST_BYTES_AT_ONCE) as usize];
        let count = self.cursor.borrow_mut().read(&mut bytes).unwrap();
        // SAFETY: the plugin passes room for `size` bytes, and null or one of its variables.
        unsafe {
            buffer.cast::<u8>().copy_from(bytes.as_ptr(), count);
            reply(read_size, count as int32)
        }
    }

    unsafe fn write(&self, buffer: *mut c_void, size: int32, written_size: *mut int32) -> tresult {
        let left = self.room_bytes - self.cursor.borrow().get_ref().len();
        let size = left.min(size.min(MOST_BYTES_AT_ONCE) as usize) as int32;
        // SAFETY: the plugin passes at least `size` bytes.
        let bytes = unsafe { slice::from_raw_parts(buffer.cast::<u8>(), size as usize) };
        self.cursor.borrow_mut().write_all(bytes).unwrap();
        // SAFETY: the plugin passes null or one of its variables.
        unsafe { reply(written_size, size) }
    }

    unsafe fn seek(&self, offset: int64, mode: int32, new_position: *mut int64) -> tresult {
        #[allow(non_upper_case_globals, reason = "the format fixes the names")]
        let target = match mode as IStreamSeekMode {
            kIBSeekSet => SeekFrom::Start(offset as u64),
            kIBSeekCur => SeekFrom::Current(offset),
            kIBSeekEnd => SeekFrom::End(offset),
            _ => unreachable!("there is no mode {mode}"),
        };
        let position = self.cursor.borrow_mut().seek(target).unwrap();
        // SAFETY: the plugin passes null or one of its variables.
        unsafe { reply(new_position, position as int64) }
    }

    unsafe fn tell(&self, position: *mut int64) -> tresult {
        // SAFETY: the plugin passes null or one of its variables.
        unsafe { reply(position, self.cursor.borrow().position() as int64) }
    }
}

/// Succeeds, and gives `value` to a caller who wants it.
///
/// # Safety
///
/// `out` must be null or valid.
unsafe fn reply<T>(out: *mut T, value: T) -> tresult {
    if !out.is_null() {
        // SAFETY: by the caller's promise.
        unsafe { out.write(value) };
    }
    kResultOk
}
