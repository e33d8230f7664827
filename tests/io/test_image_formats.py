"""Each format gives the stored values, in the right order of axes and with the right voxels."""

import bz2
import gzip
import json
import struct
import sys
import zlib
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import nrrd
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat
from scipy.ndimage import gaussian_filter
from scipy.sparse import csc_array

from symcontrast._base.warnings import SymcontrastWarning
from symcontrast.cli import main
from symcontrast.io import read_medium
from symcontrast.io.images import pixels

FILES = Path(__file__).parent / "images"
VOLUME = np.random.default_rng(0).random((12, 9, 7)) < 0.3
BYTES = np.uint8(VOLUME)


def assert_volume(sample, spacing=(1, 1, 1), unit=None, expected=VOLUME):
    assert np.array_equal(sample.array, expected)
    assert sample.spacing == pytest.approx(spacing, rel=1e-12)
    assert unit is None or f"Lengths are in {unit}:" in sample.notes[-1]


@pytest.mark.parametrize(
    ("name", "options", "phi", "tolerance"),
    [
        ("core_a.tif", ["--mask", "cylinder"], 0.248, 1e-3),
        ("core_a.tif", ["--mask", "auto"], 0.248, 2e-3),
        ("bigendian_a.tif", ["--threshold", "150"], 0.30859375, 0),
        ("volume_a_24x24x24_uint8.raw", [], 0.29999, 1e-5),
        ("volume_a_24x24x24_uint8.raw", ["--shape", "24,24,24", "--dtype", "uint8"], 0.29999, 1e-5),
        ("container_a.mat", [], 0.29999, 1e-5),
        ("colour_a.jpg", ["--threshold", "120"], 0.30, 1e-3),
    ],
)
@pytest.mark.filterwarnings("ignore:the smoothed spectrum", "ignore:the sample is hardly")
def test_files_from_laboratories(name, options, phi, tolerance, tmp_path, few_modes):
    words = ["predict", str(FILES / name), *options, "--eps2", "4", "--k1", "0"]
    assert main([*words, "--method", "hashin-shtrikman", "-o", str(tmp_path / "a.json")]) == 0
    found = json.loads((tmp_path / "a.json").read_text())["settings"]["phi"]
    assert abs(found - phi) <= tolerance


# TIFF


@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "u4", "i4", "f4", "f8"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", ["lzw", "zstd"])
def test_compressed_values_keep_their_sign_and_byte_order(dtype, order, compression, tmp_path):
    limits = (np.finfo if dtype[0] == "f" else np.iinfo)(dtype)
    values = np.where(VOLUME, *np.array([limits.max - 1, limits.min + 1], dtype))
    options = {"byteorder": order, "compression": compression, "predictor": dtype[1] == "4"}
    tifffile.imwrite(tmp_path / "a.tif", values, **options)
    assert_volume(read_medium(tmp_path / "a.tif", label=values.max().item()))


def packed_rows(labels, bits):
    return np.packbits(
        np.unpackbits(labels[..., None], -1)[..., -bits:].reshape(len(labels), -1), 1
    )


def write_png(path, rows, width, bits, colour_type):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, len(rows), bits, colour_type, 0, 0, 0))
    data = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + header + data + chunk(b"IEND", b""))


@pytest.mark.parametrize("bits", [2, 4])
def test_labels_of_few_bits_are_not_rescaled(bits, tmp_path):
    labels = np.random.default_rng(1).permutation(np.arange(63, dtype="u1") % 4).reshape(9, 7)
    rows = packed_rows(labels, bits)
    write_png(tmp_path / "a.png", rows, 7, bits, 0)
    for name, data in (("raw", rows.tobytes()), ("lzw", imagecodecs.lzw_encode(rows.tobytes()))):
        options = {"shape": (9, 7), "dtype": "u1", "compression": {"raw": None}.get(name, name)}
        with tifffile.TiffWriter(path := tmp_path / f"{name}.tif") as writer:
            writer.write(iter([data.ljust(63, b"\0")]), **options, metadata=None)
        with tifffile.TiffFile(path, mode="r+") as tiff:
            tiff.pages[0].tags["BitsPerSample"].overwrite(bits)
    for path in tmp_path.iterdir():
        assert np.array_equal(read_medium(path, labels=[0, 1, 2, 3]).phase_map, labels + 1), (
            path.name
        )


@pytest.mark.parametrize(("colour_type", "channels"), [(2, 3), (4, 2), (6, 4)])
def test_png_keeps_16_bits_in_every_channel(colour_type, channels, tmp_path):
    values = np.repeat(300 + BYTES[0, :, :, None].astype("u2"), channels, -1).astype(">u2")
    if channels != 3:
        values[..., -1] = 65535
    write_png(tmp_path / "a.png", values, 7, 16, colour_type)
    assert np.array_equal(read_medium(tmp_path / "a.png", threshold=300).array, VOLUME[0])


def test_colours_give_a_brightness_or_a_channel(tmp_path):
    colours = np.random.default_rng(2).integers(0, 256, (9, 7, 3), dtype="u1")
    Image.fromarray(colours).save(path := tmp_path / "a.png")
    grey = colours @ [0.299, 0.587, 0.114]
    clear = np.abs(grey - 120.5) > 1e-3
    assert np.array_equal(read_medium(path, threshold=120).array[clear], grey[clear] > 120.5)
    for channel in (2, "green"):
        found = read_medium(path, threshold=120, channel=channel)
        assert np.array_equal(found.array, colours[..., 1] > 120)
    tifffile.imwrite(path, np.uint16(np.where(VOLUME[0, ..., None], (65535, 0, 0), (65534, 0, 0))))
    assert np.array_equal(read_medium(path, label="#ff0000").array, VOLUME[0])


def imagej(path, values, axes="ZYX", **metadata):
    options = {"resolution": (4, 2), "metadata": {"axes": axes, "unit": "micron", **metadata}}
    tifffile.imwrite(path, values, imagej=True, **options)


def ome(path, values, axes="ZYX"):
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 500, "PhysicalSizeZ": 0.003}
    units = {"PhysicalSizeYUnit": "nm", "PhysicalSizeZUnit": "mm"}
    tifffile.imwrite(path, values, ome=True, metadata={"axes": axes, **sizes, **units})


def test_axes_in_different_units_keep_their_calibration(tmp_path):
    assert read_medium(FILES / "voxel_a.ome.tif").spacing.tolist() == [60, 20, 20]
    for write in (ome, lambda *x: imagej(*x, spacing=3000, zunit="nm")):
        write(path := tmp_path / "a.tif", BYTES)
        assert_volume(read_medium(path), (3, 0.5, 0.25), "µm")
        write(path, BYTES[:, :1])
        assert_volume(read_medium(path), (3, 0.25), "µm", VOLUME[:, 0])
    imagej(path, BYTES[:, :, :1, None], "ZYXS", spacing=3)
    assert_volume(read_medium(path), (3, 0.5), "µm", VOLUME[:, :, 0])
    imagej(path, BYTES, zunit="furlong")
    with pytest.raises(ValueError, match=r"furlong.*give spacing"):
        read_medium(path)


def test_a_folder_keeps_the_calibration_of_its_slices(tmp_path):
    for write in (ome, lambda *x: imagej(*x, spacing=3)):
        for n, image in enumerate(BYTES):
            write(tmp_path / f"s{n}.tif", image, "YX")
        assert_volume(read_medium(tmp_path), (3, 0.5, 0.25), "µm")
    for n, image in enumerate(BYTES):
        imagej(tmp_path / f"s{n}.tif", image, "YX")
    with pytest.warns(SymcontrastWarning, match="no voxel size along axis 0"):
        assert_volume(read_medium(tmp_path), (0.25, 0.5, 0.25))
    imagej(tmp_path / "s3.tif", BYTES[3], "YX", unit="nm")
    with pytest.raises(ValueError, match="different pixel sizes"):
        read_medium(tmp_path)


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
@pytest.mark.parametrize(
    ("letter", "word", "option"), [("T", "time", "frame"), ("C", "channel", "channel")]
)
def test_time_and_channels_are_not_depth(kind, letter, word, option, tmp_path):
    options = {} if kind == "shaped" else {kind: True}
    tifffile.imwrite(
        path := tmp_path / "a.tif", BYTES[:6], **options, metadata={"axes": f"{letter}YX"}
    )
    with pytest.raises(ValueError, match=rf"{word} axis \({letter}\) of 6.*{option}.*axes='zyx'"):
        read_medium(path)
    assert np.array_equal(read_medium(path, **{option: 2}).array, VOLUME[1])
    assert np.array_equal(read_medium(path, axes="zyx").array, VOLUME[:6])


def test_frames_of_every_kind(tmp_path):
    with pytest.raises(ValueError, match="time axis"):
        read_medium(FILES / "time_a.tif")
    imagej(path := tmp_path / "a.tif", np.stack([BYTES, 1 - BYTES]), "TZYX", spacing=3)
    first, last = read_medium(path, frame="all")
    assert_volume(first, (3, 0.5, 0.25))
    assert_volume(read_medium(path, frame=-1), (3, 0.5, 0.25), expected=last.array)
    assert np.array_equal(last.array, ~VOLUME)
    with pytest.raises(ValueError, match="frame must be at most 2"):
        read_medium(path, frame=3)
    one, *rest = map(Image.fromarray, 255 * BYTES)
    one.save(tmp_path / "a.gif", save_all=True, append_images=rest)
    with pytest.raises(ValueError, match="time axis"):
        read_medium(tmp_path / "a.gif")
    (folder := tmp_path / "slices").mkdir()
    for z, c in np.ndindex(12, 2):
        Image.fromarray(BYTES[z] ^ c).save(folder / f"scan_c{c}_z{z}.png")
    with pytest.warns(SymcontrastWarning, match="equal steps"):
        assert_volume(read_medium(folder, channel=2), expected=~VOLUME)


def test_a_volume_that_tifffile_called_channels_is_read_with_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", BYTES, imagej=True)
    with pytest.warns(SymcontrastWarning, match="12 channels"):
        assert_volume(read_medium(tmp_path / "a.tif"))


def test_separate_ome_images_are_not_slices(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif", ome=True) as writer:
        for n in (1, 2, 3):
            writer.write(BYTES[n], metadata={"PhysicalSizeX": n, "PhysicalSizeY": n})
    with pytest.raises(ValueError, match=r"separate images.*dataset"):
        read_medium(path)
    assert_volume(read_medium(path, dataset=2), (2, 2), "µm", VOLUME[2])


# Containers


def matlab_73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            text = isinstance(value, str)
            file[name] = np.atleast_2d(np.uint16(list(map(ord, value))) if text else value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    "write",
    [
        lambda path, **x: savemat(path, x),
        lambda path, **x: savemat(path, {"scan": x}, do_compression=True),
        matlab_73,
    ],
)
def test_mat_keeps_the_order_of_indices(write, tmp_path):
    write(path := tmp_path / "a.mat", im=BYTES, voxelSize=[3, 0.5, 0.25], unit="um", pose=np.eye(4))
    assert_volume(read_medium(path), (3, 0.5, 0.25), "µm")
    write(path, im=BYTES, other=1.0 - BYTES)
    with pytest.raises(ValueError, match=r"im \(12, 9, 7\).*other.*dataset"):
        read_medium(path)
    assert_volume(read_medium(path, dataset=2), expected=~VOLUME)


def test_old_and_sparse_matrices(tmp_path):
    for value, version in ((1.0 * BYTES[0], "4"), (csc_array(1.0 * BYTES[0]), "5")):
        savemat(tmp_path / "a.mat", {"im": value}, format=version)
        assert np.array_equal(read_medium(tmp_path / "a.mat", dataset="im").array, VOLUME[0])


def fiji(group, data):
    data.attrs["element_size_um"] = [3, 0.5, 0.25]


def attributes(group, data):
    data.attrs.update(voxel_size=[3, 0.5, 0.25], unit="micrometer")


def nexus(group, data):
    group.attrs.update(axes=["z", "y", "x"], signal="data")
    for name, side, step, unit in zip(
        "zyx", data.shape, (3, 500, 0.25), ("um", "nm", "um"), strict=True
    ):
        group[name] = 5 + step * np.arange(side)
        group[name].attrs["units"] = unit


def scales(group, data):
    nexus(group, data)
    del group.attrs["axes"]
    for axis, name in zip(data.dims, "zyx", strict=True):
        group[name].make_scale()
        axis.attach_scale(group[name])


@pytest.mark.parametrize("describe", [fiji, attributes, nexus, scales])
def test_hdf5(describe, tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("entry/scan/data", data=VOLUME, compression="gzip")
        describe(data.parent, data)
    for dataset in (None, "/entry/scan/data"):
        assert_volume(read_medium(path, dataset=dataset), (3, 0.5, 0.25), "µm")


def test_what_hdf5_refuses(tmp_path, monkeypatch):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["movie"], file["projections"] = BYTES, BYTES
        file["movie"].dims[0].label = "t"
        file["projections"].attrs["axes"] = "theta:y:x"
        file.create_dataset("huge", (10**5,) * 3, "u1", chunks=(8, 8, 8))
    for name, message in (("movie", "time"), ("projections", "angle"), ("huge", "past the limit")):
        with pytest.raises(ValueError, match=message):
            read_medium(path, dataset=name)
    with pytest.raises(ValueError, match="no dataset image, but huge"):
        read_medium(path, dataset="image")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match=r"symcontrast\[formats\]"):
        read_medium(path)


def write_mrc(path, values, **header):
    with mrcfile.new(path, values, overwrite=True) as file:
        file.header.mz, file.header.my, file.header.mx = VOLUME.shape
        file.voxel_size = 2.5, 5, 30
        file.set_extended_header(np.zeros(10, "u1"))
        for key, value in header.items():
            file.header[key] = value


@pytest.mark.parametrize("dtype", ["i1", "<i2", ">i2", ">f4", "u2", "f2"])
def test_mrc(dtype, tmp_path):
    write_mrc(path := tmp_path / "a.rec", VOLUME.astype(dtype))
    assert_volume(read_medium(path), (30, 5, 2.5), "Å")
    write_mrc(path, VOLUME.astype(dtype).transpose(2, 0, 1).copy(), maps=1, mapr=3, mapc=2)
    assert_volume(read_medium(path), (30, 5, 2.5), "Å")


def test_mrc_bytes_and_stacks(tmp_path):
    write_mrc(path := tmp_path / "a.mrc", (200 * BYTES).view("i1"))
    assert_volume(read_medium(path, label=-56), (30, 5, 2.5))
    data = path.read_bytes()
    path.write_bytes(data[:152] + struct.pack("<ii", 1146047817, 0) + data[160:])  # IMOD's
    assert_volume(read_medium(path, label=200), (30, 5, 2.5))
    with mrcfile.new(path, VOLUME.astype("i1"), overwrite=True) as file:
        file.set_image_stack()
    with pytest.raises(ValueError, match="frames"):
        read_medium(path)
    mrcfile.new(path, np.stack([~VOLUME, VOLUME]).astype("i1"), overwrite=True).close()
    assert_volume(read_medium(path, frame=2))


@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
def test_nrrd(encoding, name, tmp_path):
    directions = [[0, -0.25, 0], [0.3, 0, 0.4], [-2.4, 0, 1.8]]
    header = {"encoding": encoding, "space directions": directions, "space units": ["mm"] * 3}
    nrrd.write(str(tmp_path / name), VOLUME.astype(">i2"), header, index_order="C")
    assert_volume(read_medium(tmp_path / name), (3, 0.5, 0.25), "mm")


NRRD = "NRRD0004\n# a comment\ntype: uchar\ndimension: 3\nsizes: 7 9 12\n"


@pytest.mark.parametrize(
    ("fields", "data"),
    [
        ("encoding: hex", BYTES.tobytes().hex("\n", 35).encode()),
        ("Encoding: RAW\nbyte skip: -1", b"junk" + BYTES.tobytes()),
        (
            "encoding: gz\nlineskip: 1\nbyteskip: 3",
            b"junk\n" + gzip.compress(b"abc" + BYTES.tobytes()),
        ),
        ("encoding: bz2\nsizes:=a key", bz2.compress(BYTES.tobytes())),
    ],
    ids=range(4),
)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("latin-1", "\r\n")])
def test_nrrd_headers_by_hand(fields, data, encoding, newline, tmp_path):
    text = f'{NRRD}spacings: 0.25 500 3\nunits: "µm" "nm" "µm"\n{fields}\n\n'
    (tmp_path / "a.nrrd").write_bytes(text.replace("\n", newline).encode(encoding) + data)
    assert_volume(read_medium(tmp_path / "a.nrrd"), (3, 0.5, 0.25), "µm")


def test_nrrd_headers_from_other_editors(tmp_path):
    text = f'{NRRD}spacings: 0.25 500 3\nunits: "µm" "nm" "µm"\nencoding: raw\ndata file: a.raw\n'
    (tmp_path / "a.raw").write_bytes(BYTES.tobytes())
    for newline, encoding in ("\r", "utf-8"), ("\r\n", "utf-8-sig"):
        (tmp_path / "a.nhdr").write_bytes(text.replace("\n", newline).encode(encoding))
        assert_volume(read_medium(tmp_path / "a.nhdr"), (3, 0.5, 0.25), "µm")
    (tmp_path / "a.nhdr").write_bytes(text.encode("utf-16"))
    with pytest.raises(ValueError, match="ASCII or UTF-8"):
        read_medium(tmp_path / "a.nhdr")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("kinds: space space time", "time axis"),
        ("kinds: list domain domain", "channel axis"),
        ("space directions: (1,0,0) (1,1,0) (0,0,1)", "right angles"),
        ("data file: gone.raw", "gone.raw is missing"),
    ],
)
def test_what_nrrd_refuses(fields, message, tmp_path):
    (tmp_path / "a.nrrd").write_bytes(
        f"{NRRD}encoding: raw\n{fields}\n\n".encode() + BYTES.tobytes()
    )
    with pytest.raises(ValueError, match=message):
        read_medium(tmp_path / "a.nrrd")


@pytest.mark.parametrize(
    ("name", "dtype", "options"),
    [
        ("rock_7x9x12_uint8.raw", "u1", {}),
        ("rock_2x2x2um_7x9x12.bin", "u1", {}),
        ("Rock_16bit_7X9X12.RAW", "<u2", {}),
        ("rock_7x9x12_int16_be.vol", ">i2", {}),
        ("rock_7x9x12_float32.dat", "<f4", {}),
        ("rock_7x9x12.raw", ">f8", {"dtype": "float64be"}),
        ("rock_1x1x756_uint8.raw", ">u2", {"shape": (12, 9, 7), "dtype": ">u2"}),
        ("rock", "u1", {"shape": [12, 9, 7]}),
    ],
)
def test_raw(name, dtype, options, tmp_path):
    (VOLUME * 100).astype(dtype).tofile(tmp_path / name)
    assert_volume(read_medium(tmp_path / name, label=100, **options))
    assert_volume(read_medium(tmp_path / name, **options))


def test_a_raw_file_that_is_described_wrongly(tmp_path):
    VOLUME.astype("u2").tofile(path := tmp_path / "a.raw")
    for options, message in (
        ({}, "needs shape and dtype"),
        ({"shape": (12, 9, 7)}, "2 bytes for each voxel"),
        ({"shape": (12, 9, 6), "dtype": "uint16"}, "1,512 bytes.*take 1,296"),
        ({"shape": (12, 9, 7), "dtype": "object"}, "dtype must be"),
        ({"shape": (10**4,) * 3}, "past the limit"),
    ):
        with pytest.raises(ValueError, match=message):
            read_medium(path, **options)
    smooth = gaussian_filter(np.random.default_rng(3).normal(size=(20, 25, 34)), 2) > 0
    smooth.tofile(tmp_path / "a_34x25x20.raw")
    assert np.array_equal(read_medium(tmp_path / "a_34x25x20.raw").array, smooth)
    smooth.tofile(tmp_path / "a_20x25x34.raw")
    with pytest.warns(SymcontrastWarning, match=r"join up in the shape \(20, 25, 34\)"):
        assert np.array_equal(read_medium(tmp_path / "a_20x25x34.raw").array, smooth)


def as_hdf5(path):
    with h5py.File(path, "w") as file:
        file["a"] = BYTES


CONTAINERS = {
    "a.mat": lambda path: savemat(path, {"im": BYTES}, do_compression=True),
    "b.mat": lambda path: matlab_73(path, im=BYTES),
    "a.h5": as_hdf5,
    "a.mrc": lambda path: mrcfile.new(path, VOLUME.astype("i1")).close(),
    "a.nrrd": lambda path: nrrd.write(str(path), BYTES, index_order="C"),
    "a_7x9x12_uint8.raw": BYTES.tofile,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_read_packed_and_never_in_part_or_past_the_limit(
    name, tmp_path, monkeypatch
):
    CONTAINERS[name](path := tmp_path / name)
    data = path.read_bytes()
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(data))
    assert_volume(read_medium(tmp_path / f"{name}.gz"))
    for size in np.linspace(20, len(data) - 1, 8).astype(int):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match=name):
            read_medium(path, kind="image")
    monkeypatch.setattr(pixels, "MAX_VOXELS", 50)
    with pytest.raises(ValueError, match="past the limit"):
        read_medium(tmp_path / f"{name}.gz")


def test_voxels_are_converted_to_the_unit_that_is_asked_for(tmp_path):
    read = read_medium
    assert read(FILES / "voxel_a.ome.tif", unit="µm").spacing.tolist() == [0.06, 0.02, 0.02]
    write_mrc(path := tmp_path / "a.mrc", VOLUME.astype("i1"))
    assert_volume(read(path, unit="nm"), (3, 0.5, 0.25), "nm")
    assert_volume(read(path, unit="nm", spacing=2), (2, 2, 2))
    with pytest.warns(SymcontrastWarning, match="states no voxel size"):
        read(FILES / "container_a.mat", unit="nm")
