//! The commands' allocator: mimalloc, without its detour for alignment where a word's is enough.

use std::alloc::{GlobalAlloc, Layout};

use libmimalloc_sys::{mi_malloc, mi_realloc};
use mimalloc::MiMalloc;

/// To be declared the `#[global_allocator]`.
pub struct Allocator;

const WORD: usize = size_of::<usize>();

// SAFETY: every block comes from mimalloc, which frees and resizes blocks however they were asked for.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller promises a valid layout, and every block of mimalloc is aligned to a word.
        unsafe { if layout.align() <= WORD { mi_malloc(layout.size()).cast() } else { MiMalloc.alloc(layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller promises a valid layout.
        unsafe { MiMalloc.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller promises that the block is one of ours, and is not used again.
        unsafe { MiMalloc.dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match layout.align() <= WORD {
            // SAFETY: the caller promises that the block is one of ours, and the new one is aligned to a word too.
            true => unsafe { mi_realloc(block.cast(), size).cast() },
            // SAFETY: the caller promises that the block is one of ours, with this layout.
            false => unsafe { MiMalloc.realloc(block, layout, size) },
        }
    }
}
