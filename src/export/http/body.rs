//! Response bodies. Large ones are rendered off the async thread, a chunk at a time, and only as
//! fast as the client reads.

use std::io::{self, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use http_body_util::{Either, Full};
use hyper::body::Frame;
use tokio::sync::{Semaphore, mpsc};

/// A response in pieces, made as the client takes them, so that its size never shows in memory.
pub type Pieces = Box<dyn Iterator<Item = Vec<u8>> + Send>;

const CHUNK_BYTES: usize = 128 << 10;
/// However many clients ask, rendering takes no more threads than this.
static RENDERING: Semaphore = Semaphore::const_new(2);

pub(super) type Body = Either<Full<Bytes>, Chunks>;

pub(super) fn whole(bytes: impl Into<Bytes>) -> Body {
    Either::Left(Full::new(bytes.into()))
}

pub(super) fn streamed(pieces: Pieces, compress: bool) -> Body {
    let (sender, receiver) = mpsc::channel(1);
    tokio::spawn(async move {
        let gzip = compress.then(|| GzEncoder::new(Vec::new(), Compression::fast()));
        if let Err(error) = send_chunks(Renderer { pieces, gzip }, &sender).await {
            // This breaks the connection, so that a part is not taken for the whole.
            sender.send(Err(error)).await.ok();
        }
    });
    Either::Right(Chunks(receiver))
}

async fn send_chunks(
    mut renderer: Renderer,
    sender: &mpsc::Sender<io::Result<Bytes>>,
) -> io::Result<()> {
    while let Ok(room) = sender.reserve().await {
        let _turn = RENDERING.acquire().await;
        let (chunk, rest) = tokio::task::spawn_blocking(move || renderer.next_chunk()).await??;
        room.send(Ok(chunk.into()));
        match rest {
            Some(rest) => renderer = rest,
            None => break,
        }
    }
    Ok(())
}

struct Renderer {
    pieces: Pieces,
    gzip: Option<GzEncoder<Vec<u8>>>,
}

impl Renderer {
    /// The next chunk, and the renderer again unless that was the last.
    fn next_chunk(mut self) -> io::Result<(Vec<u8>, Option<Self>)> {
        let mut chunk = Vec::new();
        let more = self.pieces.any(|piece| {
            chunk.extend(piece);
            chunk.len() >= CHUNK_BYTES
        });
        if let Some(gzip) = &mut self.gzip {
            gzip.write_all(&chunk)?;
            if !more {
                gzip.try_finish()?;
            }
            chunk = std::mem::take(gzip.get_mut());
        }
        Ok((chunk, more.then_some(self)))
    }
}

pub(super) struct Chunks(mpsc::Receiver<io::Result<Bytes>>);

impl hyper::body::Body for Chunks {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        self.0.poll_recv(context).map_ok(Frame::data)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use http_body_util::BodyExt;

    use super::*;

    fn numbers() -> impl Iterator<Item = Vec<u8>> {
        (0..100_000).map(|number| format!("{number}\n").into_bytes())
    }

    #[tokio::test]
    async fn chunks_add_up_to_the_whole_with_and_without_gzip() {
        let expected: Vec<u8> = numbers().flatten().collect();
        let plain = streamed(Box::new(numbers()), false).collect().await.unwrap().to_bytes();
        assert!(plain == expected);

        let packed = streamed(Box::new(numbers()), true).collect().await.unwrap().to_bytes();
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(&*packed).read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == expected);
    }

    #[tokio::test]
    async fn a_fault_while_rendering_is_an_error_and_not_a_short_body() {
        let pieces = numbers().chain(std::iter::once_with(|| panic!("a fault")));
        assert!(streamed(Box::new(pieces), false).collect().await.is_err());
    }
}
