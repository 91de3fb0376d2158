"""Blobs in an S3 bucket, at any endpoint, with boto3's standard settings and credential chain."""

from collections.abc import Iterator
from contextlib import contextmanager

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from plumetrace.errors import InputError, StoreError


class S3Blobs:
    def __init__(self, url: str) -> None:
        self.bucket, _, prefix = url.removeprefix("s3://").partition("/")
        if not self.bucket:
            raise InputError(f"The store {url} names no bucket. Write s3://bucket/prefix.")
        self.prefix = "".join(f"{part}/" for part in prefix.split("/") if part)
        self.location = url.rstrip("/")
        config = Config(
            connect_timeout=5,
            read_timeout=30,
            retries={"mode": "standard", "total_max_attempts": 3},
            # Many S3 servers lack the newer checksums, and every file carries a SHA-256 of ours.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        with self._explained("open", ""):
            self.client = boto3.session.Session().client("s3", config=config)

    def read(self, key: str) -> bytes | None:
        with self._explained("read", key):
            try:
                return self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)["Body"].read()
            except self.client.exceptions.NoSuchKey:
                return None

    def write(self, key: str, data: bytes) -> None:
        with self._explained("write", key):
            self.client.put_object(Bucket=self.bucket, Key=self.prefix + key, Body=data)

    def children(self, prefix: str) -> list[str]:
        start = f"{self.prefix}{prefix}/"
        keys = []
        with self._explained("list", prefix):
            pages = self.client.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self.bucket, Prefix=start, Delimiter="/"):
                keys += [entry["Key"] for entry in page.get("Contents", [])]
                keys += [entry["Prefix"] for entry in page.get("CommonPrefixes", [])]
        return sorted({key.removeprefix(start).rstrip("/") for key in keys} - {""})

    @contextmanager
    def _explained(self, verb: str, key: str) -> Iterator[None]:
        try:
            yield
        except (BotoCoreError, ClientError, ValueError) as error:
            raise StoreError(f"Cannot {verb} {self.location}/{key}: {error}") from error
