# Each target installs what it needs, and builds under build/.

BUILD_PACKAGES := g++ cmake ninja-build libeigen3-dev libfmt-dev libcli11-dev nlohmann-json3-dev \
                  libfast-float-dev libamplsolver-dev libexpat1-dev libminizip-dev zlib1g-dev libhwy-dev
TEST_PACKAGES := libopenblas-dev libgtest-dev libgmock-dev python3-dev python3-venv chromium libreoffice-calc \
                 gfortran pkgconf
CLANG_PACKAGES := clang clang-format libclang-rt-dev llvm
WEB_PACKAGES := biome=2.4 typescript=5.9 geckodriver  # From conda-forge.
BENCH_PACKAGES := python3-petsc4py python3-siconos time

# Debian's own Python, since the benchmark loads Debian's petsc4py into it.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
JOBS ?= $(shell nproc)
VENV := $(CURDIR)/build/venv
BENCH_VENV := $(CURDIR)/build/bench-venv
WEB_TOOLS := $(CURDIR)/build/web-tools
WITH_WEB_TOOLS := CONDA_PREFIX=$(WEB_TOOLS) PATH=$(WEB_TOOLS)/bin:$$PATH
WITH_PACKAGE := PYTHONPATH=$(CURDIR)/build/release/package
WERROR := -DSEMISTAR_WERROR=$(if $(CI),ON,OFF)
CXX_FILES = $(shell find include src python tests benchmarks examples -name '*.[ch]pp' -o -name '*.[ch]')

.PHONY: demo program everything test lint format sanitize fuzz hunt paper bench bench-jax clean \
        web web-test torch-test wheel wheel-test windows windows-test arm-test libcxx-test dist

demo: program
	build/release/bin/semistar solve examples/academic --out build/demo

# All that `cmake --install` takes.
program:
	@scripts/install-packages $(BUILD_PACKAGES)
	@cmake --preset release --log-level=WARNING $(WERROR) >/dev/null
	@cmake --build build/release -j $(JOBS) --target semistar_cli semistar_c

$(VENV)/ready: requirements-dev.txt
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	@touch $@

$(BENCH_VENV)/ready: benchmarks/requirements.txt $(VENV)/ready
	@scripts/install-packages $(BENCH_PACKAGES)
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet -r $<
	@touch $@

build/jax-venv/ready: benchmarks/requirements-jax.txt $(VENV)/ready
	$(PYTHON) -m venv build/jax-venv
	build/jax-venv/bin/pip install --quiet -r $<
	@touch $@

everything: $(VENV)/ready
	@cmake --preset release -DSEMISTAR_TESTS=ON -DSEMISTAR_PYTHON=ON -DPython_EXECUTABLE=$(VENV)/bin/python \
	  $(WERROR) >/dev/null
	@cmake --build build/release -j $(JOBS)

test: everything
	ctest --test-dir build/release -j $(JOBS) --output-on-failure
	$(WITH_PACKAGE) $(VENV)/bin/pytest -q -n $(JOBS)

torch-test: everything
	@[ -d build/torch-venv ] || $(PYTHON) -m venv build/torch-venv
	build/torch-venv/bin/pip install --quiet numpy scipy pytest torch
	$(WITH_PACKAGE) build/torch-venv/bin/python -c 'import semistar.torch'
	$(WITH_PACKAGE) build/torch-venv/bin/pytest -q tests/python/test_torch.py

lint: $(VENV)/ready
	@scripts/install-packages $(CLANG_PACKAGES)
	@clang-format --dry-run --Werror $(CXX_FILES)
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/ruff check .
	$(VENV)/bin/mypy
	scripts/tidy $(VENV) $(JOBS)

format: $(VENV)/ready
	@clang-format -i $(CXX_FILES)
	$(VENV)/bin/ruff check --quiet --fix-only .
	$(VENV)/bin/ruff format --quiet .

sanitize: everything
	@scripts/install-packages $(CLANG_PACKAGES)
	@scripts/drop-stale-headers
	@cmake --preset address >/dev/null && cmake --build build/address -j $(JOBS)
	ctest --test-dir build/address -j $(JOBS) --output-on-failure
	SEMISTAR_BIN=$(CURDIR)/build/address/bin $(WITH_PACKAGE) $(VENV)/bin/pytest -q -n $(JOBS) tests/python/test_cli_*.py -k 'not year and not traffic'
	SEMISTAR_BIN=$(CURDIR)/build/address/bin ASAN_OPTIONS=detect_leaks=0 \
	  LD_PRELOAD="$$(clang -print-file-name=libclang_rt.asan-$$(uname -m).so) libstdc++.so.6" \
	  $(VENV)/bin/pytest -q tests/python/test_c_interface.py -k 'not exports'
	@cmake --preset thread >/dev/null && cmake --build build/thread -j $(JOBS) --target threads_test
	build/thread/bin/threads_test

FUZZ_SECONDS ?= 60
fuzz:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES) $(CLANG_PACKAGES)
	@scripts/drop-stale-headers
	@cmake --preset address >/dev/null && cmake --build build/address -j $(JOBS) --target fuzz_tables fuzz_workbooks fuzz_cases
	@mkdir -p build/corpus build/workbook_corpus build/case_corpus
	build/address/bin/fuzz_tables build/corpus tests/tables/corpus -max_total_time=$(FUZZ_SECONDS) -max_len=2000 \
	  -timeout=20 -artifact_prefix=build/ -verbosity=0
	build/address/bin/fuzz_workbooks build/workbook_corpus tests/tables/workbook_corpus -max_total_time=$(FUZZ_SECONDS) \
	  -max_len=3000 -timeout=20 -rss_limit_mb=8000 -artifact_prefix=build/ -verbosity=0
	build/address/bin/fuzz_cases build/case_corpus examples/matpower -max_total_time=$(FUZZ_SECONDS) -max_len=3000 \
	  -timeout=20 -artifact_prefix=build/ -verbosity=0

wheel windows: export SEMISTAR_OPTIMIZE = $(PACKAGE_OPTIMIZE)

# 3.12 gives the wheel of the stable ABI, which serves all later versions too.
WHEEL_PYTHONS ?= 3.12 3.11 3.10
wheel:
	@scripts/install-packages cmake ninja-build
	scripts/build-wheels $(JOBS) $(WHEEL_PYTHONS)

wheel-test: wheel
	scripts/test-wheel

VERSION := $(shell sed -n 's/^project.semistar VERSION \([0-9.]*\).*/\1/p' CMakeLists.txt)
windows:
	@scripts/install-packages cmake ninja-build g++-mingw-w64-x86-64-posix
	@cmake --preset windows $(WERROR) >/dev/null && cmake --build build/windows -j $(JOBS)
	@cmake --install build/windows --strip --prefix build/windows/semistar-$(VERSION) >/dev/null
	@cp /usr/share/doc/mingw-w64-common/copyright build/windows/semistar-$(VERSION)/share/doc/semistar/licenses/mingw-w64.txt
	@mkdir -p dist
	cd build/windows && cmake -E tar cf ../../dist/semistar-$(VERSION)-windows-x86_64.zip --format=zip semistar-$(VERSION)

windows-test: windows everything
	@scripts/install-packages wine wine64
	$(WITH_PACKAGE) scripts/test-windows $(VENV)/bin/pytest -q -n $(JOBS) tests/python/test_cli_*.py -k 'not year and not traffic'

arm-test:
	@scripts/install-packages cmake ninja-build g++-aarch64-linux-gnu qemu-user googletest
	@cmake --preset arm $(WERROR) >/dev/null && cmake --build build/arm -j $(JOBS)
	ctest --test-dir build/arm -j $(JOBS) --output-on-failure

libcxx-test:
	@scripts/install-packages $(CLANG_PACKAGES) libc++-dev libc++abi-dev googletest
	@cmake --preset libcxx $(WERROR) >/dev/null && cmake --build build/libcxx -j $(JOBS)
	ctest --test-dir build/libcxx -j $(JOBS) --output-on-failure

web:
	@scripts/install-packages cmake ninja-build python3
	scripts/build-page $(JOBS)

web-test: web everything
	@scripts/install-packages chromium-driver firefox-esr
	@scripts/conda-environment $(WEB_TOOLS) $(WEB_PACKAGES)
	cd web && $(WITH_WEB_TOOLS) biome ci --error-on-warnings . && $(WITH_WEB_TOOLS) tsc
	$(WITH_WEB_TOOLS) $(WITH_PACKAGE) $(VENV)/bin/pytest -q -n $(JOBS) tests/web

dist: wheel windows web
	cp build/web/semistar.html dist

HUNT_TRIALS ?= 100000
hunt: everything
	build/release/bin/hunt $(HUNT_TRIALS)

paper: everything
	build/release/bin/paper examples/academic build/paper

bench: everything $(BENCH_VENV)/ready
	PATH=$$PATH:$(WEB_TOOLS)/bin $(WITH_PACKAGE) $(BENCH_VENV)/bin/python benchmarks/run.py $(ARGS)

bench-jax: everything build/jax-venv/ready
	$(WITH_PACKAGE) build/jax-venv/bin/python benchmarks/run.py games layers $(ARGS)

clean:
	rm -rf build dist
