//! The state extension: the framework's, with streams in memory in place of the host's.

use std::ffi::c_void;
use std::io::{self, Read, Write};
use std::ptr::from_mut;

use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::plugin::clap_plugin;
use clap_sys::stream::{clap_istream, clap_ostream};

use super::layer::Layer;
use crate::host::channels::host_slice;
use crate::host::state;

pub static STATE: clap_plugin_state = clap_plugin_state {
    save: Some(save),
    load: Some(load),
};

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: see `Layer::of`. The stream is null, or valid for this call.
    let (layer, Some(stream)) = (unsafe { (Layer::of(plugin), stream.as_ref()) }) else {
        return false;
    };
    state::save(&layer.instance, HostStream(stream), || {
        let inner_save = inner_extension(layer)?.save?;
        let mut bytes = Vec::<u8>::new();
        let in_memory = clap_ostream {
            ctx: from_mut(&mut bytes).cast(),
            write: Some(write_to_memory),
        };
        // SAFETY: the plugin is the host's, and the stream outlives the call.
        unsafe { inner_save(plugin, &in_memory) }.then_some(bytes)
    })
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: see `Layer::of`. The stream is null, or valid for this call.
    let (layer, Some(stream)) = (unsafe { (Layer::of(plugin), stream.as_ref()) }) else {
        return false;
    };
    let Some(inner_load) = inner_extension(layer).and_then(|state| state.load) else {
        return false;
    };
    state::load(
        &layer.instance,
        HostStream(stream),
        |mut unread: &[u8]| {
            let in_memory = clap_istream {
                ctx: from_mut(&mut unread).cast(),
                read: Some(read_from_memory),
            };
            // SAFETY: the plugin is the host's, and the stream outlives the call.
            unsafe { inner_load(plugin, &in_memory) }
        },
    )
}

fn inner_extension(layer: &Layer) -> Option<&clap_plugin_state> {
    let get_extension = layer.inner.get_extension?;
    // SAFETY: the extension of that name has that type, and lives as long as the plugin.
    unsafe {
        let extension = get_extension(&layer.inner, CLAP_EXT_STATE.as_ptr());
        extension.cast::<clap_plugin_state>().as_ref()
    }
}

struct HostStream<'a, Stream>(&'a Stream);

impl Read for HostStream<'_, clap_istream> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read.ok_or(io::ErrorKind::Unsupported)?;
        // SAFETY: the function is the stream's own, and the buffer is as long as stated.
        let count = unsafe { read(self.0, buffer.as_mut_ptr().cast(), buffer.len() as u64) };
        state::moved_bytes(count, buffer.len())
    }
}

impl Write for HostStream<'_, clap_ostream> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = self.0.write.ok_or(io::ErrorKind::Unsupported)?;
        // SAFETY: the function is the stream's own, and the bytes are as many as stated.
        let count = unsafe { write(self.0, bytes.as_ptr().cast(), bytes.len() as u64) };
        state::moved_bytes(count, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

unsafe extern "C" fn read_from_memory(
    stream: *const clap_istream,
    buffer: *mut c_void,
    size: u64,
) -> i64 {
    // SAFETY: only `load` hands out this function, with the unread bytes as its context. The buffer
    // has room for `size` bytes.
    unsafe {
        let unread = &mut *(*stream).ctx.cast::<&[u8]>();
        let count = unread.len().min(size as usize);
        buffer.cast::<u8>().copy_from(unread.as_ptr(), count);
        *unread = &unread[count..];
        count as i64
    }
}

unsafe extern "C" fn write_to_memory(
    stream: *const clap_ostream,
    buffer: *const c_void,
    size: u64,
) -> i64 {
    // SAFETY: only `save` hands out this function, with a vector as its context. The buffer holds
    // `size` bytes.
    unsafe {
        let bytes = &mut *(*stream).ctx.cast::<Vec<u8>>();
        bytes.extend_from_slice(host_slice(buffer.cast(), size as usize));
    }
    size as i64
}
