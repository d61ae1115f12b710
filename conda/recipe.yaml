# SPDX-License-Identifier: GPL-3.0-or-later
# For rattler-build: see docs/install.md.
package:
  name: gnuradio-upolar
  version: ${{ load_from_file("../version.txt") | trim }}

source:
  path: ..

build:
  skip: win
  script:
    - >-
      cmake -S . -B build-conda -G Ninja ${CMAKE_ARGS:-} -DUPOLAR_GNURADIO=ON
      -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_PREFIX_PATH="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
      -DGR_PYTHON_DIR="$SP_DIR"
    - cmake --build build-conda -j "$CPU_COUNT"
    - cmake --install build-conda
    # conda removes the package itself.
    - rm -r "$PREFIX/share/gr-upolar"

requirements:
  build:
    - c-compiler
    - cmake
    - cxx-compiler
    - ninja
    - pkg-config
  host:
    - fftw
    - gmp
    - gnuradio-core 3.10.12.*
    - jansson
    - libboost-headers
    - numpy
    - pybind11
    - pybind11-abi
    - python
    - scipy
    - tqdm
    - volk
  run:
    - ${{ pin_compatible("gnuradio-core", upper_bound="x.x.x") }}
    - gnuradio-soapy
    - matplotlib-base
    - numpy
    - python
    - scipy
    - tqdm

tests:
  - script:
      - upolar --version
      - python -c "from gnuradio import upolar; upolar.encoder_bb('n1024-r50')"

about:
  summary: Universal polar codes with list decoding, for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
