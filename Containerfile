# An image of deltamon and the few files that it needs, with no shell:
#   podman build -t deltamon:0.1.0 .
FROM docker.io/library/rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked && packaging/make-root.sh target/release/deltamon /image

FROM scratch
COPY --from=build /image /
LABEL org.opencontainers.image.title=deltamon org.opencontainers.image.licenses="MIT OR Apache-2.0"
ENV PATH=/usr/bin
USER 65534:65534
ENTRYPOINT ["/usr/bin/deltamon"]
