// The Go start of docs/grpc.md, which says how to run it. Usage: start.go HOST:PORT

package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"google.golang.org/grpc"
	lullv1 "lull.invalid/lull/v1"
)

func must[T any](result T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return result
}

func main() {
	conn := must(grpc.Dial(os.Args[1], grpc.WithInsecure()))
	defer conn.Close()
	cache, ctx, key := lullv1.NewCacheClient(conn), context.Background(), []byte("greeting")

	must(cache.Set(ctx, &lullv1.SetRequest{Key: key, Value: []byte("hello"), TtlMs: 60_000}))
	got := must(cache.Get(ctx, &lullv1.GetRequest{Key: key}))
	fmt.Println(string(got.Value))

	for _, value := range []string{"first", "second"} {
		reply := must(cache.Set(ctx, &lullv1.SetRequest{Key: key, Value: []byte(value),
			Condition: &lullv1.SetRequest_IfVersion{IfVersion: got.Version}, KeepTtl: true}))
		fmt.Println(value, "stored:", reply.Stored)
	}
}
