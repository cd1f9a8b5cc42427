module github.com/assent-go/assent/impl/client

go 1.21
