# Any image with Go, a shell and CA roots will do as the builder.
ARG GO_IMAGE=golang:1.26-bookworm

FROM --platform=$BUILDPLATFORM $GO_IMAGE AS build
WORKDIR /empty
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
# These libraries are not in the path of a site's requests. Built without inlining, they
# take 0.7 MB less, which keeps the image under 30 MB.
RUN for library in github.com/caddyserver github.com/mholt github.com/miekg github.com/go-jose \
        github.com/goccy github.com/spf13 github.com/jackc google.golang.org/protobuf; do \
        set -- "$@" "-gcflags=$library/...=-l"; \
    done; \
    CGO_ENABLED=0 GOARCH=$TARGETARCH go build "$@" -o /logingate \
    -ldflags "-s -w -X github.com/logingate/logingate/internal/base/buildinfo.version=$VERSION" \
    ./cmd/logingate

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /logingate /usr/local/bin/logingate
# A new volume takes the owner of the folder that it covers.
COPY --from=build --chown=65532:65532 /empty /var/lib/logingate
USER 65532:65532
ENV PATH=/usr/local/bin \
    STATE_DIRECTORY=/var/lib/logingate \
    LOGINGATE_LISTEN=:8080 \
    LOGINGATE_ADMIN_LISTEN=127.0.0.1:9090
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s CMD ["logingate", "healthcheck"]
ENTRYPOINT ["logingate"]
CMD ["serve"]
