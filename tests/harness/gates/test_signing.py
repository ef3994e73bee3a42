import shutil

import pytest

from somnobench.harness import InputError, certify
from somnobench.harness.gates.signing import PASSPHRASE, load_signing_key, new_key
from somnobench.harness.gates.verification import verify

COUNT = {"metric": "subjects", "at_least": 3}


@pytest.fixture
def signed(baseline, criteria, cli, tmp_path):
    assert cli("keys", "new", tmp_path / "key").status == 0
    words = "--criteria", criteria(COUNT), "--out", tmp_path / "out", "--sign", tmp_path / "key"
    assert cli("certify", baseline.folder, *words).status == 0
    return tmp_path / "out"


def sound(run, folder, key):
    return (verify(run, certificate=folder, key=key)["state"] == "matches").all()


def test_one_changed_byte_in_any_file_does_not_verify(baseline, signed, tmp_path):
    assert sound(baseline, signed, tmp_path / "key.pub")
    files = list(signed.iterdir())
    assert len(files) == 4
    for path in files:
        content = path.read_bytes()
        for at in (0, 2, len(content) // 2, len(content) - 1):
            path.write_bytes(content[:at] + bytes([content[at] ^ 3]) + content[at + 1 :])
            assert not sound(baseline, signed, tmp_path / "key.pub"), (path.name, at)
        path.write_bytes(content)


def test_another_key_or_no_signature_does_not_verify(baseline, signed, criteria, cli, tmp_path):
    words = "verify", baseline.folder, "--certificate", signed
    ran = cli(*words, "--key", new_key(tmp_path / "other")[0])
    assert (ran.status, "not the key that you gave" in ran.out) == (1, True)
    assert "Give --key" in cli(*words).out
    certify(baseline, criteria(COUNT), signed)
    assert not (signed / "certificate.sig").exists()
    assert cli(*words, "--key", tmp_path / "key.pub").status == 1


def test_a_key_is_private_never_replaced_and_can_be_locked(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSPHRASE, "long and secret")
    public_path, public = new_key(tmp_path / "key")
    assert (tmp_path / "key").stat().st_mode & 0o077 == 0
    assert load_signing_key(tmp_path / "key").public.fingerprint == public.fingerprint
    monkeypatch.delenv(PASSPHRASE)
    for refused, path, message in (
        (new_key, tmp_path / "key", "exists"),
        (load_signing_key, tmp_path / "key", "is locked"),
        (load_signing_key, public_path, "no private"),
    ):
        with pytest.raises(InputError, match=message):
            refused(path)


def test_a_signed_certificate_can_move(baseline, signed, tmp_path):
    assert sound(baseline, shutil.move(signed, tmp_path / "sent"), tmp_path / "key.pub")
